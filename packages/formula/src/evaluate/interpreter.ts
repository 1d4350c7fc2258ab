import { GlmmError, suggestName, type Table, type Warning } from "@glmm-select/core";
import { type Call, type Chain, columnsIn, type Expression, print } from "../syntax/expression.js";
import { FUNCTIONS } from "./functions.js";
import type { Constants } from "./invocation.js";
import { Invocation, literals, type Scope } from "./invocation.js";
import { needsWriting, type Spelling, writtenLabels } from "./labels.js";
import { applyOperator, isAmong } from "./operators.js";
import { type Factor, numeric, toFactor, toNumbers, type Value } from "./values.js";

/** Responses of several columns: successes and failures, or a time and whether it ended in an event. */
const COLUMN_BINDERS = new Set(["cbind", "Surv"]);

/** Evaluates expressions on whole columns. Nothing in a formula is ever run as JavaScript. */
export class Interpreter implements Scope {
  readonly table: Table;
  readonly warnings: Warning[] = [];
  readonly #constants: Map<string, readonly number[]>;

  readonly #isTraining: boolean;

  /** With `constants`, the table holds new rows. */
  constructor(table: Table, constants?: Constants) {
    this.table = table;
    this.#isTraining = constants === undefined;
    this.#constants = new Map(constants?.map(({ call, values }) => [call, values]));
  }

  get constants(): Constants {
    return Array.from(this.#constants, ([call, values]) => ({ call, values }));
  }

  remember(key: string, learn: () => number[]): readonly number[] {
    const values = this.#constants.get(key) ?? learn();
    this.#constants.set(key, values);
    return values;
  }

  labels(value: Value, name: string, spelling: Spelling): Factor {
    const key = `${spelling} labels of ${name}`;
    if (this.#isTraining && needsWriting(value, spelling)) this.#constants.set(key, []);
    const isWritten = this.#constants.has(key) && value.kind === "numeric" && value.decimals;
    return isWritten ? writtenLabels(value) : toFactor(value, name);
  }

  lacks(expression: Expression): boolean {
    return !this.#isTraining && columnsIn(expression).some((column) => !this.table.has(column));
  }

  evaluate(expression: Expression): Value {
    const { rowCount } = this.table;
    switch (expression.kind) {
      case "name":
        if (expression.name === "pi" && !this.table.has("pi")) return this.evaluate({ kind: "number", value: Math.PI });
        return this.table.column(expression.name);
      case "number":
        return numeric(new Float64Array(rowCount).fill(expression.value));
      case "logical":
        return { kind: "logical", values: new Float64Array(rowCount).fill(Number(expression.value)) };
      case "string":
        return { kind: "factor", codes: new Int32Array(rowCount), levels: [expression.value] };
      case "brackets":
        return this.evaluate(expression.inner);
      case "unary": {
        const x = this.numbers(expression.operand);
        if (expression.operator !== "!") return numeric(expression.operator === "-" ? x.map((value) => -value) : x);
        return { kind: "logical", values: x.map((value) => (Number.isNaN(value) ? value : Number(value === 0))) };
      }
      case "chain":
        return this.#chain(expression);
      case "call":
        return this.#call(expression);
      case "dot":
        throw new GlmmError("invalid-term", '"." stands for terms, not for values.', "Name a column instead.");
    }
  }

  numbers(expression: Expression): Float64Array {
    return toNumbers(this.evaluate(expression), print(expression));
  }

  #chain({ first, rest }: Chain): Value {
    const name = print(first);
    return rest.reduce((left, { operator, operand }) => {
      const choices = operator === "%in%" ? literals(operand) : null;
      if (choices) return isAmong(left, name, choices);
      return applyOperator(operator, left, this.evaluate(operand), [name, print(operand)]);
    }, this.evaluate(first));
  }

  #call(call: Call): Value {
    if (COLUMN_BINDERS.has(call.name) && call.arguments.length > 0) {
      return {
        kind: "basis",
        columns: call.arguments.map(({ value }) => this.numbers(value)),
        suffixes: call.arguments.map(({ name, value }) => name ?? print(value)),
      };
    }
    const known = FUNCTIONS.get(call.name);
    if (known) return known.run(new Invocation(call, known.parameters, this));
    if (call.name === "offset") {
      throw new GlmmError(
        "invalid-term",
        `${print(call)} is misplaced.`,
        "Add offset(x) to the fixed part as a term of its own.",
      );
    }
    throw new GlmmError(
      "unknown-function",
      `Formulas have no function "${call.name}".`,
      suggestName(call.name, [...FUNCTIONS.keys()]),
    );
  }
}
