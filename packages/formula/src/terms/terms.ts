import { GlmmError } from "@glmm-select/core";
import { refuseOverLimit } from "../limits.js";
import { type Chain, type Expression, print } from "../syntax/expression.js";

/** A product of variables, each by its printed name. The intercept is the empty product. */
export type Product = readonly string[];

/** @internal */
export const INTERCEPT = "(Intercept)";

export function labelOf(product: Product): string {
  return product.length === 0 ? INTERCEPT : product.join(":");
}

/** Products as ascending variable numbers, keyed by those numbers, in order of appearance. */
type TermSet = Map<string, readonly number[]>;

const TOO_MANY = "Lower the order of the interactions, or name fewer columns.";

function invalidTerm(expression: Expression, hint: string): GlmmError {
  return new GlmmError("invalid-term", `"${print(expression).slice(0, 200)}" is not a model term.`, hint);
}

function include(set: TermSet, term: readonly number[]): TermSet {
  set.set(term.join(), term);
  refuseOverLimit("terms", set.size, "The number of terms that the formula expands to", TOO_MANY);
  return set;
}

function union(into: TermSet, other: TermSet): TermSet {
  for (const term of other.values()) include(into, term);
  return into;
}

function merge(terms: Iterable<readonly number[]>): number[] {
  return [...new Set([...terms].flat())].sort((a, b) => a - b);
}

/** The algebra of Wilkinson and Rogers (1973) over one side of a formula. */
class Expansion {
  intercept: boolean | undefined;
  readonly variables: Expression[] = [];
  readonly #numbers = new Map<string, number>();
  readonly #dot: () => readonly string[];
  #work = 0;

  constructor(dot: () => readonly string[]) {
    this.#dot = dot;
  }

  /** `adding` is false inside a subtraction, where 1 and 0 swap meanings. */
  expand(expression: Expression, adding: boolean): TermSet {
    switch (expression.kind) {
      case "number":
        if (expression.value !== 0 && expression.value !== 1) {
          throw invalidTerm(expression, "Put arithmetic inside I(), and a name that starts with a digit in backticks.");
        }
        this.intercept = (expression.value === 1) === adding;
        return new Map();
      case "dot":
        return this.#dot().reduce(
          (set, name) => include(set, [this.#number({ kind: "name", name })]),
          new Map() as TermSet,
        );
      case "name":
      case "call":
        return include(new Map(), [this.#number(expression)]);
      case "brackets":
        return this.expand(expression.inner, adding);
      case "unary":
        if (expression.operator === "!") throw invalidTerm(expression, "Put a condition inside I().");
        if (expression.operator === "+") return this.expand(expression.operand, adding);
        this.expand(expression.operand, !adding);
        return new Map();
      case "chain":
        return this.#chain(expression, adding);
      default:
        throw invalidTerm(expression, "Write a column name without quotes, or in backticks.");
    }
  }

  #chain(chain: Chain, adding: boolean): TermSet {
    let left = this.expand(chain.first, adding);
    for (const { operator, operand } of chain.rest) {
      if (operator === "^") return this.#power(left, operand, chain);
      const right = this.expand(operand, operator === "-" ? !adding : adding);
      if (operator === "+") union(left, right);
      else if (operator === "-") for (const key of right.keys()) left.delete(key);
      else if (operator === ":") left = this.#cross(left, right);
      else if (operator === "*") left = union(union(new Map(left), right), this.#cross(left, right));
      else if (operator === "/") union(left, this.#cross(include(new Map(), merge(left.values())), right));
      else if (operator === "%in%") left = this.#cross(left, include(new Map(), merge(right.values())));
      else if (operator.startsWith("|"))
        throw invalidTerm(chain, "Add a random term on its own, in brackets: y ~ x + (1 | g).");
      else throw invalidTerm(chain, "Put arithmetic and comparisons inside I().");
    }
    return left;
  }

  #power(base: TermSet, exponent: Expression, whole: Chain): TermSet {
    if (exponent.kind !== "number" || !Number.isInteger(exponent.value) || exponent.value < 1) {
      throw invalidTerm(whole, "The order of interactions is a whole number; for arithmetic write I(x^0.5).");
    }
    let result = base;
    for (let order = 1; order < exponent.value; order++) {
      const next = this.#cross(result, base);
      if (next.size === result.size) break;
      result = next;
    }
    return result;
  }

  #cross(left: TermSet, right: TermSet): TermSet {
    const result: TermSet = new Map();
    for (const a of left.values()) {
      for (const b of right.values()) {
        // Products that coincide add no term, so the work needs a bound of its own.
        this.#work += a.length + b.length;
        refuseOverLimit("terms", this.#work / 30, "The number of terms that the formula expands to", TOO_MANY);
        include(result, merge([a, b]));
      }
    }
    return result;
  }

  #number(variable: Expression): number {
    const name = print(variable);
    const number = this.#numbers.get(name) ?? this.variables.push(variable) - 1;
    this.#numbers.set(name, number);
    return number;
  }
}

export interface ExpandedTerms {
  /** Whether the text asked for an intercept or against one. */
  readonly intercept: boolean | undefined;
  /** Main effects first, then interactions by order, as R lists them. */
  readonly products: readonly Product[];
  /** Every variable that the text mentions, by its printed name. */
  readonly variables: ReadonlyMap<string, Expression>;
}

/** @internal */
export function expandTerms(expression: Expression, dot: () => readonly string[]): ExpandedTerms {
  const expansion = new Expansion(dot);
  const terms = [...expansion.expand(expression, true).values()].sort((a, b) => a.length - b.length);
  const names = expansion.variables.map(print);
  return {
    intercept: expansion.intercept,
    products: terms.map((term) => term.map((number) => names[number])),
    variables: new Map(names.map((name, number) => [name, expansion.variables[number]])),
  };
}
