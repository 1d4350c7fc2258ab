import { refuseOverLimit } from "../limits.js";
import type { Argument, Chain, Expression } from "./expression.js";
import { syntaxError, type Token, tokenize } from "./tokens.js";

/** R's binary operators, loosest first. */
const LEVELS: readonly (readonly string[])[] = [
  ["|", "||"],
  ["&"],
  ["==", "!=", "<", "<=", ">", ">="],
  ["+", "-"],
  ["*", "/"],
  ["%in%", "%%", "%/%"],
  [":"],
];
const COMPARISONS = 2;

class Parser {
  readonly #source: string;
  readonly #tokens: readonly Token[];
  #at = 0;
  #depth = 0;

  constructor(source: string) {
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  sees(symbol: string, ahead = 0): boolean {
    const token = this.#tokens[this.#at + ahead];
    return token?.kind === "symbol" && token.text === symbol;
  }

  accept(symbol: string): boolean {
    const found = this.sees(symbol);
    if (found) this.#at++;
    return found;
  }

  expect(symbol: string, hint: string): void {
    if (!this.accept(symbol)) this.#fail(`"${symbol}"`, hint);
  }

  expectEnd(): void {
    if (this.#tokens[this.#at].kind !== "end") {
      this.#fail("an operator", "Join terms with +, and put a name with spaces in backticks.");
    }
  }

  expression(level = 0): Expression {
    if (level === LEVELS.length) return this.#signed();
    const first = this.expression(level + 1);
    const rest: Chain["rest"][number][] = [];
    for (;;) {
      const { kind, text } = this.#tokens[this.#at];
      if (kind !== "symbol" || !LEVELS[level].includes(text)) break;
      this.#at++;
      rest.push({ operator: text, operand: this.expression(level + 1) });
    }
    return rest.length > 0 ? { kind: "chain", first, rest } : first;
  }

  #signed(): Expression {
    refuseOverLimit("nesting", this.#depth++, "The formula's depth of nesting", "Remove some brackets.");
    const operator = ["-", "+", "!"].find((symbol) => this.accept(symbol));
    const result: Expression = operator
      ? { kind: "unary", operator, operand: operator === "!" ? this.expression(COMPARISONS) : this.#signed() }
      : this.#power();
    this.#depth--;
    return result;
  }

  #power(): Expression {
    const first = this.#primary();
    return this.accept("^") ? { kind: "chain", first, rest: [{ operator: "^", operand: this.#signed() }] } : first;
  }

  #primary(): Expression {
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")", "Close the bracket.");
      return { kind: "brackets", inner };
    }
    const { kind, text } = this.#tokens[this.#at];
    if (kind === "symbol" || kind === "end") this.#fail("a term", "Write a formula such as y ~ x + (1 | group).");
    if (kind === "number" && !Number.isFinite(Number(text))) this.#fail("a finite number", "Write a smaller one.");
    this.#at++;
    if (kind === "number") return { kind, value: Number(text) };
    if (kind === "string") return { kind, value: text };
    const colons = ["::", ":::"].find((symbol) => kind === "name" && this.accept(symbol));
    if (colons) return this.#inPackage(text + colons);
    if (this.accept("(")) return { kind: "call", name: text, arguments: this.#arguments() };
    if (kind === "name" && text === ".") return { kind: "dot" };
    if (kind === "name" && (text === "TRUE" || text === "FALSE")) return { kind: "logical", value: text === "TRUE" };
    return { kind: "name", name: text };
  }

  #inPackage(prefix: string): Expression {
    const { kind, text: name } = this.#tokens[this.#at];
    if (kind !== "name") this.#fail("a function's name", "Write it as in splines::ns(x, 3).");
    this.#at++;
    return this.accept("(") ? { kind: "call", name, prefix, arguments: this.#arguments() } : { kind, name, prefix };
  }

  #arguments(): Argument[] {
    const list: Argument[] = [];
    if (this.accept(")")) return list;
    do {
      const name = this.sees("=", 1) ? this.#tokens[this.#at].text : null;
      if (name !== null) this.#at += 2;
      list.push({ name, value: this.expression() });
    } while (this.accept(","));
    this.expect(")", "Close the call, and separate its arguments by commas.");
    return list;
  }

  #fail(expected: string, hint: string): never {
    const { kind, text, position } = this.#tokens[this.#at];
    throw syntaxError(
      this.#source,
      position,
      `Expected ${expected} but found ${kind === "end" ? "the end" : `"${text}"`}`,
      hint,
    );
  }
}

export function parseExpression(source: string): Expression {
  const parser = new Parser(source);
  const expression = parser.expression();
  parser.expectEnd();
  return expression;
}

/** The two sides of `left ~ right`. The left one may be absent. */
export function parseSides(source: string): { readonly left: Expression | null; readonly right: Expression } {
  const parser = new Parser(source);
  const left = parser.sees("~") ? null : parser.expression();
  parser.expect("~", "Write the response, then ~, then the terms; put a name with spaces in backticks.");
  const right = parser.expression();
  parser.expectEnd();
  return { left, right };
}
