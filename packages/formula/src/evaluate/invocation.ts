import { GlmmError, suggestName, type Warning } from "@glmm-select/core";
import { type Call, type Expression, print } from "../syntax/expression.js";
import { asKnown, type Spelling } from "./labels.js";
import { type Factor, toNumbers, type Value } from "./values.js";

/** What a function in a formula may ask of the interpreter. */
export interface Scope {
  evaluate(expression: Expression): Value;
  /** Numbers learnt from the training rows, such as a mean. For new rows they are recalled, not computed. */
  remember(key: string, learn: () => number[]): readonly number[];
  /** A value as categories, spelled in new rows as it was in the training rows. */
  labels(value: Value, name: string, spelling: Spelling): Factor;
  /** Whether these are new rows that lack a column of `expression`. */
  lacks(expression: Expression): boolean;
  readonly warnings: Warning[];
}

export type Literal = number | string | boolean;

/** The constants that an expression lists: one literal, `c(...)`, or a range such as 1:3. Null if it is no such thing. */
export function literals(expression: Expression): Literal[] | null {
  if (expression.kind === "number" || expression.kind === "string" || expression.kind === "logical")
    return [expression.value];
  if (expression.kind === "name" && expression.name === "Inf") return [Infinity];
  if (expression.kind === "name" && (expression.name === "T" || expression.name === "F"))
    return [expression.name === "T"];
  if (expression.kind === "unary" && expression.operator === "-")
    return literals(expression.operand)?.map((x) => -x) ?? null;
  if (expression.kind === "call" && expression.name === "c") {
    const parts = expression.arguments.map(({ value }) => literals(value));
    return parts.every((part) => part !== null) ? parts.flat() : null;
  }
  if (expression.kind === "chain" && expression.rest.length === 1 && expression.rest[0].operator === ":") {
    const [from, to] = [expression.first, expression.rest[0].operand].map((end) => Number(literals(end)?.[0]));
    if (Math.abs(to - from) < 1e5)
      return Array.from({ length: Math.abs(to - from) + 1 }, (_, i) => from + i * Math.sign(to - from));
  }
  return null;
}

export function labelOfLiteral(literal: Literal): string {
  return typeof literal === "boolean" ? String(literal).toUpperCase() : String(literal);
}

/** The level that a constant names. A number also names the level that stands for it, such as "007" or a value label. */
export function levelNamed(literal: Literal, { levels, numbers }: Factor): string {
  const label = labelOfLiteral(literal);
  if (typeof literal !== "number" || levels.includes(label)) return label;
  return levels[numbers?.indexOf(literal) ?? -1] ?? label;
}

/** One call, with its arguments matched to the function's parameters by name and then by position. */
export class Invocation {
  readonly text: string;
  readonly #scope: Scope;
  readonly #arguments = new Map<string, Expression>();

  constructor(call: Call, parameters: readonly string[], scope: Scope) {
    this.text = print(call);
    this.#scope = scope;
    const free = parameters.filter((parameter) => !call.arguments.some(({ name }) => name === parameter));
    for (const { name, value } of call.arguments) {
      const parameter = name ?? free.shift();
      if (parameter === undefined) this.refuse("has too many arguments", `It takes ${parameters.join(", ")}.`);
      if (!parameters.includes(parameter))
        this.refuse(`has no argument "${parameter}"`, suggestName(parameter, parameters));
      if (this.has(parameter)) this.refuse(`gives "${parameter}" twice`, "Remove one.");
      this.#arguments.set(parameter, value);
    }
  }

  refuse(problem: string, hint: string): never {
    throw new GlmmError("invalid-term", `${this.text} ${problem}.`, hint);
  }

  warn(doubt: Warning): void {
    this.#scope.warnings.push(doubt);
  }

  has(parameter: string): boolean {
    return this.#arguments.has(parameter);
  }

  /** An argument that is itself a call, such as contr.treatment(3, base = 2). */
  nested(call: Call, parameters: readonly string[]): Invocation {
    return new Invocation(call, parameters, this.#scope);
  }

  factor(parameter: string): Factor {
    return this.#scope.labels(this.value(parameter), this.text, "shortest");
  }

  /** The levels of a grouping factor, as a random term reads them. */
  groups(parameter: string): Factor {
    return this.#scope.labels(this.value(parameter), print(this.expression(parameter)), "written");
  }

  /** An argument's `own` labels, spelled as the `known` ones where they are the same numbers. */
  asKnown(parameter: string, own: Factor, known: readonly string[]): Factor {
    return asKnown(print(this.expression(parameter)), this.value(parameter), own, known, this.#scope.warnings);
  }

  /** Whether these are new rows that lack a column of the argument. */
  isAbsent(parameter: string): boolean {
    return this.#scope.lacks(this.expression(parameter));
  }

  /** A column of one number. */
  filled(value: number): Value {
    return this.#scope.evaluate({ kind: "number", value });
  }

  value(parameter: string): Value {
    return this.#scope.evaluate(this.expression(parameter));
  }

  numbers(parameter: string): Float64Array {
    return toNumbers(this.value(parameter), print(this.expression(parameter)));
  }

  literals(parameter: string): Literal[] {
    const found = literals(this.expression(parameter));
    return found?.length
      ? found
      : this.refuse(`needs constants for "${parameter}"`, "Write them out, as in 2 or c(1, 2).");
  }

  literal(parameter: string, fallback: Literal): Literal {
    return this.has(parameter) ? this.literals(parameter)[0] : fallback;
  }

  /** Constants learnt from the values of `x` that are not missing. */
  learn(x: Float64Array, compute: (present: Float64Array) => number[]): readonly number[] {
    return this.#scope.remember(this.text, () => {
      const present = x.filter((value) => !Number.isNaN(value));
      if (!present.every(Number.isFinite)) {
        throw new GlmmError("invalid-value", `${this.text} meets an infinite value.`, "Mend or remove that row.");
      }
      return compute(present);
    });
  }

  /** Further constants from the training rows, under a name of their own. */
  remember(name: string, learn: () => number[]): readonly number[] {
    return this.#scope.remember(`${name} of ${this.text}`, learn);
  }

  /** The labels that the training rows had. They are kept among the constants, as the code units of their JSON. */
  learnLabels(labels: readonly string[]): string[] {
    const encode = (text: string): number[] => Array.from({ length: text.length }, (_, i) => text.charCodeAt(i));
    const units = this.#scope.remember(this.text, () => encode(JSON.stringify(labels)));
    try {
      return Array.from(JSON.parse(units.map((unit) => String.fromCharCode(unit)).join("")), String);
    } catch {
      return this.refuse("has lost its levels", "Fit and save the model again.");
    }
  }

  expression(parameter: string): Expression {
    return this.#arguments.get(parameter) ?? this.refuse(`lacks its argument "${parameter}"`, "Add it.");
  }
}

/** Numbers that a transform learnt from the training rows, under the text of its call. */
export type Constants = readonly { readonly call: string; readonly values: readonly number[] }[];
