export interface Argument {
  readonly name: string | null;
  readonly value: Expression;
}

export interface Call {
  readonly kind: "call";
  readonly name: string;
  /** As in "splines::". It is printed, and changes nothing else. */
  readonly prefix?: string;
  readonly arguments: readonly Argument[];
}

/** Operators of one precedence, applied from the left. A sum of 20,000 terms is one node, not a deep tree. */
export interface Chain {
  readonly kind: "chain";
  readonly first: Expression;
  readonly rest: readonly { readonly operator: string; readonly operand: Expression }[];
}

export type Expression =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "string"; readonly value: string }
  | { readonly kind: "logical"; readonly value: boolean }
  | { readonly kind: "name"; readonly name: string; readonly prefix?: string }
  | { readonly kind: "dot" }
  | { readonly kind: "brackets"; readonly inner: Expression }
  | { readonly kind: "unary"; readonly operator: string; readonly operand: Expression }
  | Call
  | Chain;

const PLAIN_NAME = /^(?:\p{L}|\.(?=[\p{L}._]))[\p{L}\p{M}\p{N}._]*$/u;
const TIGHT_OPERATORS = new Set([":", "^", "/", "%%", "%/%"]);

/** A column name as a formula must spell it: in backticks unless it is a plain name. @internal */
export function quoteName(name: string): string {
  const plain = PLAIN_NAME.test(name) && name !== "TRUE" && name !== "FALSE";
  return plain ? name : `\`${name.replace(/[`\\]/g, "\\$&")}\``;
}

/** As R prints it: scientific notation where that is shorter. */
function printNumber(value: number): string {
  const scientific = value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  const fixed = String(value);
  return fixed.length <= scientific.length && !fixed.includes("e") ? fixed : scientific;
}

/**
 * The spelling that R gives an expression, which names its coefficients. It parses back to the same expression.
 * @internal
 */
export function print(expression: Expression): string {
  switch (expression.kind) {
    case "number":
      return printNumber(expression.value);
    case "string":
      return `"${expression.value.replace(/["\\]/g, "\\$&")}"`;
    case "logical":
      return expression.value ? "TRUE" : "FALSE";
    case "name":
      return (expression.prefix ?? "") + quoteName(expression.name);
    case "dot":
      return ".";
    case "brackets":
      return `(${print(expression.inner)})`;
    case "unary":
      return expression.operator + print(expression.operand);
    case "call": {
      const list = expression.arguments.map(
        ({ name, value }) => (name === null ? "" : `${quoteName(name)} = `) + print(value),
      );
      return `${expression.prefix ?? ""}${quoteName(expression.name)}(${list.join(", ")})`;
    }
    case "chain": {
      const links = expression.rest.map(
        ({ operator, operand }) => (TIGHT_OPERATORS.has(operator) ? operator : ` ${operator} `) + print(operand),
      );
      return print(expression.first) + links.join("");
    }
  }
}

/** The columns that an expression reads. */
export function columnsIn(expression: Expression): string[] {
  switch (expression.kind) {
    case "name":
      return [expression.name];
    case "brackets":
      return columnsIn(expression.inner);
    case "unary":
      return columnsIn(expression.operand);
    case "call":
      return expression.arguments.flatMap(({ value }) => columnsIn(value));
    case "chain":
      return [...columnsIn(expression.first), ...expression.rest.flatMap(({ operand }) => columnsIn(operand))];
    default:
      return [];
  }
}
