// One side of a formula, or the effects of a random term, as a list of summands to edit.
import { expandTerms, type Formula, parseFormula, printExpression, quoteName } from "@glmm-select/formula";

export type Expression = Formula["fixed"];

export interface Summand {
  readonly operator: string;
  readonly operand: Expression;
}

export type Sum = readonly Summand[];

export const ONE: Expression = { kind: "number", value: 1 };

export function summandsOf(expression: Expression): Sum {
  const isSum = expression.kind === "chain" && ["+", "-"].includes(expression.rest[0]?.operator ?? "+");
  return isSum
    ? [{ operator: "+", operand: expression.first }, ...expression.rest]
    : [{ operator: "+", operand: expression }];
}

/** Without the 1 that the parser puts first. */
export function fixedSummands({ fixed }: Formula): Sum {
  return summandsOf(fixed).slice(1);
}

const parseSum = (text: string): Sum => fixedSummands(parseFormula(`~ ${text}`));
const joined = (sum: Sum): Expression => ({ kind: "chain", first: ONE, rest: sum });

export function printSum(sum: Sum): string {
  const text = sum.map(({ operator, operand }) => `${operator} ${printExpression(operand)}`).join(" ");
  return text.startsWith("+") ? text.slice(2) : `1 ${text}`.trim();
}

function leavesOf(expression: Expression): Expression[] {
  switch (expression.kind) {
    case "brackets":
      return leavesOf(expression.inner);
    case "unary":
      return leavesOf(expression.operand);
    case "call":
      return expression.arguments.flatMap(({ value }) => leavesOf(value));
    case "chain":
      return [expression.first, ...expression.rest.map(({ operand }) => operand)].flatMap(leavesOf);
    default:
      return [expression];
  }
}

export function columnsIn(expression: Expression): string[] {
  return leavesOf(expression).flatMap((leaf) => (leaf.kind === "name" ? [leaf.name] : []));
}

const hasDot = (expression: Expression): boolean => leavesOf(expression).some(({ kind }) => kind === "dot");

/** The columns behind the terms that are left after any subtraction. `dot` lists what "." means. */
export function columnsUsed(sum: Sum, dot: readonly string[]): string[] {
  const { products, variables } = expandTerms(joined(sum), () => dot);
  return [...new Set(products.flat())].flatMap((variable) => columnsIn(variables.get(variable) ?? ONE));
}

export function hasNoTerms(sum: Sum): boolean {
  const { products, intercept } = expandTerms(joined(sum), () => ["any"]);
  return intercept === false && products.length === 0;
}

/** `term` is formula text. The sum is unchanged if it has the term already. */
export function withTerm(sum: Sum, term: string, dot: readonly string[]): Sum {
  const kept = sum.filter(({ operator, operand }) => operator === "+" || printExpression(operand) !== term);
  const { products } = expandTerms(joined(kept), () => dot);
  return products.some((product) => product.join(":") === term) ? kept : [...kept, ...parseSum(term)];
}

/** Without every term that uses the column: a * b without a is b. */
export function withoutColumn(sum: Sum, name: string, dot: readonly string[]): Sum {
  const kept = sum.flatMap((summand): Sum => {
    if (hasDot(summand.operand) || !columnsIn(summand.operand).includes(name)) return [summand];
    const { products, variables } = expandTerms(summand.operand, () => []);
    return products
      .filter((product) => !product.some((variable) => columnsIn(variables.get(variable) ?? ONE).includes(name)))
      .map((product) => ({ operator: summand.operator, operand: parseSum(product.join(":"))[0].operand }));
  });
  return columnsUsed(kept, dot).includes(name) ? [...kept, ...parseSum(quoteName(name)).map(subtracted)] : kept;
}

function subtracted({ operand }: Summand): Summand {
  return { operator: "-", operand };
}

/** With `by` wherever `term` stands as a variable, in interactions too. */
export function withReplacement(sum: Sum, term: string, by: string): Sum {
  const [{ operand: replacement }] = parseSum(by);
  const replace = (expression: Expression): Expression => {
    if (printExpression(expression) === term) return replacement;
    if (expression.kind === "brackets") return { ...expression, inner: replace(expression.inner) };
    if (expression.kind !== "chain") return expression;
    return { ...expression, first: replace(expression.first), rest: within(expression.rest) };
  };
  const within = (own: Sum): Sum => own.map(({ operator, operand }) => ({ operator, operand: replace(operand) }));
  if (!hasDot(joined(sum))) return within(sum);
  return withTerm([...within(sum), ...parseSum(term).map(subtracted)], by, []);
}
