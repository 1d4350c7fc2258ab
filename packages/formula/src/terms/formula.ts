import { GlmmError, Table } from "@glmm-select/core";
import { isFunctionName } from "../evaluate/functions.js";
import { Interpreter } from "../evaluate/interpreter.js";
import { Invocation } from "../evaluate/invocation.js";
import { HASH_PARAMETERS, shapeOf } from "../hashing/columns.js";
import { type Argument, type Call, type Chain, type Expression, print, quoteName } from "../syntax/expression.js";
import { parseExpression, parseSides } from "../syntax/parser.js";

/** What a random term says about its covariance: `(x | g)` is "us", `(x || g)` is "diag", `rr(x | g, d = 2)` is "rr". */
export interface StructureCall {
  readonly name: string;
  readonly arguments: readonly { readonly name: string | null; readonly value: number | string }[];
}

/** Whether a term was written hash(tokens), which has no bar and no groups. @internal */
export function isHashedTerm({ name }: StructureCall): boolean {
  return name === "hash";
}

export interface RandomTerm {
  readonly effects: Expression;
  /** As lme4 names it: `(1 | a/b)` gives "a" and "b:a". */
  readonly group: string;
  readonly groupVariables: readonly Expression[];
  readonly structure: StructureCall;
}

/** @internal */
export interface Formula {
  readonly response: Expression | null;
  readonly fixed: Expression;
  readonly offsets: readonly Expression[];
  readonly random: readonly RandomTerm[];
}

function asBar(expression: Expression | undefined): Chain | null {
  if (expression?.kind === "brackets") return asBar(expression.inner);
  return expression?.kind === "chain" && expression.rest[0].operator.startsWith("|") ? expression : null;
}

function invalidRandom(expression: Expression, hint: string): GlmmError {
  return new GlmmError("invalid-term", `"${print(expression).slice(0, 200)}" is not a valid random term.`, hint);
}

type Group = Pick<RandomTerm, "group" | "groupVariables">;

function groupsOf(expression: Expression): Group[] {
  if (expression.kind === "brackets") return groupsOf(expression.inner);
  if (expression.kind === "name") return [{ group: expression.name, groupVariables: [expression] }];
  if (expression.kind === "call") return [{ group: print(expression), groupVariables: [expression] }];
  if (expression.kind === "chain" && expression.rest.length < 20) {
    const parts = [expression.first, ...expression.rest.map(({ operand }) => operand)].map(groupsOf);
    const uses = (symbol: string): boolean => expression.rest.every(({ operator }) => operator === symbol);
    if (uses(":") && parts.every((part) => part.length === 1)) {
      return [{ group: print(expression), groupVariables: parts.flatMap(([part]) => part.groupVariables) }];
    }
    if (uses("/")) {
      const nested = parts.flat();
      for (let k = 1; k < nested.length; k++) {
        const [inner, outer] = [nested[k], nested[k - 1]];
        const groupVariables = [...inner.groupVariables, ...outer.groupVariables];
        nested[k] = { group: `${groupText(inner, true)}:${groupText(outer, true)}`, groupVariables };
      }
      return nested;
    }
  }
  throw invalidRandom(expression, "After the bar, name a grouping column, an interaction a:b or a nesting a/b.");
}

function groupText({ group, groupVariables }: Group, bracket: boolean): string {
  if (groupVariables.length === 1) return print(groupVariables[0]);
  return bracket ? `(${group})` : group;
}

function structureArgument({ name, value }: Argument, call: Expression): StructureCall["arguments"][number] {
  if (value.kind === "number" || value.kind === "string") return { name, value: value.value };
  if (value.kind === "name") return { name, value: value.name };
  throw invalidRandom(call, "Its arguments after the first are plain numbers or names.");
}

/** hash(x) is the random term (0 + hash(x) | "all"), whose structure holds the size of one map. */
function hashedTerm(call: Call): RandomTerm {
  const noData = new Interpreter(new Table([], 0, () => ({ kind: "numeric", values: new Float64Array(0) })));
  const { size } = shapeOf(new Invocation(call, HASH_PARAMETERS, noData));
  return {
    effects: { kind: "chain", first: { kind: "number", value: 0 }, rest: [{ operator: "+", operand: call }] },
    group: print(call),
    groupVariables: [{ kind: "string", value: "all" }],
    structure: { name: "hash", arguments: [{ name: "size", value: size }] },
  };
}

/** The random terms that one summand stands for, or null if it is not a random term. */
function randomTermsOf(summand: Expression): RandomTerm[] | null {
  if (summand.kind === "call" && summand.name === "hash") return [hashedTerm(summand)];
  const call = summand.kind === "call" && !isFunctionName(summand.name) ? summand : null;
  const bar = asBar(call ? call.arguments[0]?.value : summand);
  if (!bar) return null;
  const [{ operator, operand }, ...extra] = bar.rest;
  if (extra.length > 0 || (call && operator === "||")) throw invalidRandom(summand, "Write it with one bar.");
  const structure: StructureCall = call
    ? { name: call.name, arguments: call.arguments.slice(1).map((argument) => structureArgument(argument, call)) }
    : { name: operator === "||" ? "diag" : "us", arguments: [] };
  return groupsOf(operand).map((group) => ({ effects: bar.first, structure, ...group }));
}

function withoutPlus(expression: Expression): Expression {
  return expression.kind === "unary" && expression.operator === "+" ? withoutPlus(expression.operand) : expression;
}

/**
 * Whether a bar without brackets can mean the whole right side, as in y ~ 1 + x | g.
 * In y ~ x + 1 | g the brackets were forgotten, and R's reading would silently lose the fixed x.
 */
function isLoneBar({ first, rest }: Chain): boolean {
  if (rest.length > 1) return false;
  const later = first.kind === "chain" ? first.rest : [];
  return !later.some(({ operator, operand }) => operator === "+" && operand.kind === "number");
}

/** Splits a formula into its response, fixed part, offsets and random terms. Needs no data. @internal */
export function parseFormula(source: string): Formula {
  if (typeof source !== "string") {
    throw new GlmmError("formula-syntax", "The formula is not text.", 'Pass it first, as in "y ~ x + (1 | group)".');
  }
  const { left, right } = parseSides(source);
  if (right.kind === "chain" && asBar(right) && !isLoneBar(right)) {
    throw invalidRandom(right, "Put it in brackets: y ~ x + (1 | g).");
  }
  const isSum = right.kind === "chain" && ["+", "-"].includes(right.rest[0].operator);
  const summands = [{ operator: "+", operand: isSum ? right.first : right }, ...(isSum ? right.rest : [])].map(
    ({ operator, operand }) => ({ operator, operand: withoutPlus(operand) }),
  );
  const offsets: Expression[] = [];
  const random: RandomTerm[] = [];
  const rest = summands.filter(({ operator, operand }) => {
    if (operator === "-") {
      const removed =
        operand.kind === "call"
          ? random.findIndex(({ group, structure }) => isHashedTerm(structure) && group === print(operand))
          : -1;
      if (removed >= 0) random.splice(removed, 1);
      return true;
    }
    if (operand.kind === "call" && operand.name === "offset" && operand.arguments.length === 1) {
      offsets.push(operand.arguments[0].value);
      return false;
    }
    const terms = randomTermsOf(operand);
    random.push(...(terms ?? []));
    return terms === null;
  });
  return { response: left, fixed: { kind: "chain", first: { kind: "number", value: 1 }, rest }, offsets, random };
}

/** A random term as formula text, given its effects as text. @internal */
export function printRandomTerm(effects: string, group: Group, { name, arguments: list }: StructureCall): string {
  if (name === "hash") return group.group;
  const grouping = groupText(group, false);
  if (name === "us" || name === "diag") return `(${effects} ${name === "us" ? "|" : "||"} ${grouping})`;
  const tail = list
    .map(
      ({ name: key, value }) =>
        `, ${key === null ? "" : `${key} = `}${typeof value === "number" ? value : quoteName(value)}`,
    )
    .join("");
  return `${name}(${effects} | ${grouping}${tail})`;
}

/** The spelling of each argument of a call such as cbind(a, b), or its name if it has one. @internal */
export function argumentsOf(source: string): string[] {
  const call = parseExpression(source);
  if (call.kind !== "call") return [];
  return call.arguments.map(({ name, value }) => name ?? (value.kind === "name" ? value.name : print(value)));
}

/** A variable about its mean, as in I(x - 3.2). @internal */
export function withCentre(variable: string, mean: number): string {
  return `I(${variable} ${mean > 0 ? "-" : "+"} ${Math.abs(mean)})`;
}

/** The variable that `withCentre` wrote. Any other is returned as it is. @internal */
export function withoutCentre(variable: string): string {
  const call = variable.startsWith("I(") ? parseExpression(variable) : null;
  const inner = call?.kind === "call" && call.arguments.length === 1 ? call.arguments[0].value : null;
  if (inner?.kind !== "chain") return variable;
  const { operator, operand } = inner.rest[inner.rest.length - 1];
  if (operand.kind !== "number" || (operator !== "+" && operator !== "-")) return variable;
  return print(inner.rest.length === 1 ? inner.first : { ...inner, rest: inner.rest.slice(0, -1) });
}
