import { type FactorColumn, indices } from "@glmm-select/core";
import { Interpreter } from "../evaluate/interpreter.js";
import type { Constants } from "../evaluate/invocation.js";
import { Invocation } from "../evaluate/invocation.js";
import { toFactor } from "../evaluate/values.js";
import { type Call, print } from "../syntax/expression.js";
import { parseExpression } from "../syntax/parser.js";
import { type Data, toTable } from "../table/data.js";
import { HASH_PARAMETERS, shapeOf } from "./columns.js";
import { MinHasher } from "./minwise.js";
import { readTokens, tokenAt } from "./tokens.js";

/**
 * For each token in `data`, the sum over the rows of the squared change in the term's value when the token is taken
 * out. `coefficients` multiply the columns of the call `source`.
 * @internal
 */
export function tokenSquares(
  source: string,
  constants: Constants,
  data: Data,
  coefficients: Float64Array,
): Map<string, number> {
  const expression = parseExpression(source) as Call;
  const call = new Invocation(expression, HASH_PARAMETERS, new Interpreter(toTable(data), constants));
  const { size, seed } = shapeOf(call);
  const { codes, levels }: FactorColumn = toFactor(call.value("x"), print(expression));
  const hasher = new MinHasher(coefficients.length, seed);
  const squares = new Map<string, number>();
  for (const code of codes.filter((own) => own >= 0)) {
    const text = levels[code];
    hasher.read(text);
    const changes = new Float64Array(hasher.count);
    for (const l of indices(hasher.count > 0 ? coefficients.length : 0)) {
      const first = hasher.first(l);
      changes[first] += coefficients[l] * (hasher.signed(l, first) - hasher.signed(l, hasher.first(l, first)));
    }
    let position = 0;
    readTokens(text, (_key, _value, from, to) => {
      const token = tokenAt(text, from, to);
      squares.set(token, (squares.get(token) ?? 0) + changes[position++] ** 2 / size);
    });
  }
  return squares;
}
