import { GlmmError } from "@glmm-select/core";
import { refuseOverLimit } from "../limits.js";

export interface Token {
  readonly kind: "number" | "string" | "name" | "quoted-name" | "symbol" | "end";
  readonly text: string;
  readonly position: number;
}

const SPACE = /\s*/y;
const PATTERNS: readonly (readonly [Token["kind"], RegExp])[] = [
  ["number", /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y],
  ["name", /[\p{L}._][\p{L}\p{M}\p{N}._]*/uy],
  ["symbol", /\|\||:::?|%in%|%%|%\/%|\*\*|[<>=!]=|[~+\-*/:^|&!<>=(),]/y],
];

export function syntaxError(source: string, position: number, problem: string, hint: string): GlmmError {
  const excerpt = source.slice(Math.max(0, position - 25), position + 15).trim();
  return new GlmmError(
    "formula-syntax",
    `${problem} at character ${position + 1} of the formula, near "${excerpt}".`,
    hint,
  );
}

/** The text between the quote at `start` and its match, and the position after that. */
function readQuoted(source: string, start: number): [string, number] {
  let text = "";
  for (let at = start + 1; at < source.length; at++) {
    if (source[at] === source[start]) return [text, at + 1];
    if (source[at] === "\\") at++;
    text += source[at];
  }
  throw syntaxError(source, start, "A quote is never closed", `Add the closing ${source[start]}.`);
}

function readPlain(source: string, position: number): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = position;
    const text = pattern.exec(source)?.[0];
    if (text) return { kind, text, position };
  }
  throw syntaxError(
    source,
    position,
    `Unexpected "${source[position]}"`,
    "Put a name with unusual characters in backticks.",
  );
}

export function tokenize(source: string): Token[] {
  refuseOverLimit("formulaLength", source.length, "The formula's length", 'Write "." for all the other columns.');
  const tokens: Token[] = [];
  for (let position = 0; ; ) {
    SPACE.lastIndex = position;
    SPACE.test(source);
    position = SPACE.lastIndex;
    if (position === source.length) return [...tokens, { kind: "end", text: "", position }];
    if ("`\"'".includes(source[position])) {
      const [text, end] = readQuoted(source, position);
      tokens.push({ kind: source[position] === "`" ? "quoted-name" : "string", text, position });
      position = end;
    } else {
      const token = readPlain(source, position);
      tokens.push(token.text === "**" ? { ...token, text: "^" } : token);
      position += token.text.length;
    }
  }
}
