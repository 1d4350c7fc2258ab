// The formula is the only record of the model. A click edits it, and keeps whatever else was typed.
import { type Formula, parseFormula, printExpression, printRandomTerm, quoteName } from "@glmm-select/formula";
import type { Remedy } from "@glmm-select/inference";
import {
  columnsIn,
  columnsUsed,
  type Expression,
  fixedSummands,
  hasNoTerms,
  ONE,
  printSum,
  type Sum,
  summandsOf,
  withoutColumn,
  withReplacement,
  withTerm,
} from "./sums.js";

export const ROLES = ["response", "predictor", "group", "slope"] as const;

export type Role = (typeof ROLES)[number];

type Block = Omit<Formula["random"][number], "effects"> & { readonly effects: Sum };

interface Draft {
  readonly response: Expression | null;
  readonly fixed: Sum;
  readonly offsets: readonly Expression[];
  readonly random: readonly Block[];
}

function parseDraft(text: string): Draft {
  const formula = parseFormula(text.trim() === "" ? "~ 1" : text);
  return {
    ...formula,
    fixed: fixedSummands(formula).filter(({ operator, operand }) => `${operator}${printExpression(operand)}` !== "+1"),
    random: formula.random.map((block) => ({ ...block, effects: summandsOf(block.effects) })),
  };
}

function printDraft({ response, fixed, offsets, random }: Draft): string {
  const right = [
    printSum(fixed),
    ...offsets.map((offset) => `offset(${printExpression(offset)})`),
    ...random.map((block) => printRandomTerm(printSum(block.effects), block, block.structure)),
  ];
  return `${response ? printExpression(response) : ""} ~ ${right.join(" + ")}`.trim();
}

const groupColumns = ({ groupVariables }: Block): string[] => groupVariables.flatMap(columnsIn);

/** The effects of ar1() and its kin are times, beside which no slope can stand. */
const takesSlopes = ({ structure }: Block): boolean => ["us", "diag"].includes(structure.name);

function dotOf({ response, offsets, random }: Draft, columns: readonly string[]): string[] {
  const taken = new Set([...[response ?? ONE, ...offsets].flatMap(columnsIn), ...random.flatMap(groupColumns)]);
  return columns.filter((name) => !taken.has(name));
}

/** The columns in each role. `columns` are those that "." may stand for. */
export function rolesOf(formula: string, columns: readonly string[]): Record<Role, ReadonlySet<string>> {
  const draft = parseDraft(formula);
  const dot = dotOf(draft, columns);
  return {
    response: new Set(columnsIn(draft.response ?? ONE)),
    predictor: new Set(columnsUsed(draft.fixed, dot)),
    group: new Set(draft.random.flatMap(groupColumns)),
    slope: new Set(draft.random.flatMap(({ effects }) => columnsUsed(effects, dot))),
  };
}

function blockOn(name: string, effects: Sum): Block {
  return { group: name, groupVariables: [{ kind: "name", name }], structure: { name: "us", arguments: [] }, effects };
}

function withSlope(draft: Draft, group: string, term: string, dot: readonly string[]): Draft {
  const blocks = draft.random.filter((block) => block.group === group);
  const isPresent = blocks.some(({ effects }) => printSum(withTerm(effects, term, dot)) === printSum(effects));
  if (blocks.length === 0 || isPresent) return draft;
  const host = blocks.find(takesSlopes);
  if (!host) {
    const effects = withTerm(summandsOf({ kind: "number", value: 0 }), term, dot);
    return { ...draft, random: [...draft.random, { ...blocks[0], structure: { name: "us", arguments: [] }, effects }] };
  }
  const widened = { ...host, effects: withTerm(host.effects, term, dot) };
  return { ...draft, random: draft.random.map((block) => (block === host ? widened : block)) };
}

type Edit = (draft: Draft, name: string, dot: readonly string[]) => Draft;

const TAKE: Record<Role, Edit> = {
  response: (draft, name) => (columnsIn(draft.response ?? ONE).includes(name) ? { ...draft, response: null } : draft),
  predictor: (draft, name, dot) => ({ ...TAKE.slope(draft, name, dot), fixed: withoutColumn(draft.fixed, name, dot) }),
  group: (draft, name) => ({ ...draft, random: draft.random.filter((block) => !groupColumns(block).includes(name)) }),
  slope: (draft, name, dot) => ({
    ...draft,
    random: draft.random
      .map((block) => ({ ...block, effects: withoutColumn(block.effects, name, dot) }))
      .filter(({ effects }) => !hasNoTerms(effects)),
  }),
};

const GIVE: Record<Role, Edit> = {
  response: (draft, name) => ({
    ...TAKE.group(TAKE.predictor(draft, name, []), name, []),
    response: { kind: "name", name },
  }),
  predictor(draft, name, dot) {
    const freed = TAKE.group(TAKE.response(draft, name, dot), name, dot);
    return { ...freed, fixed: withTerm(freed.fixed, quoteName(name), dot) };
  },
  group(draft, name) {
    const freed = TAKE.predictor(TAKE.response(draft, name, []), name, []);
    return { ...freed, random: [...freed.random, blockOn(name, summandsOf(ONE))] };
  },
  slope(draft, name, dot) {
    const fixed = columnsUsed(draft.fixed, dot).includes(name) ? draft : GIVE.predictor(draft, name, dot);
    const groups = new Set(fixed.random.filter(takesSlopes).map(({ group }) => group));
    return [...groups].reduce((own, group) => withSlope(own, group, quoteName(name), dot), fixed);
  },
};

export interface Choice {
  readonly name: string;
  readonly role: Role;
  readonly isOn: boolean;
}

export function withRole(formula: string, { name, role, isOn }: Choice, columns: readonly string[]): string {
  const draft = parseDraft(formula);
  return printDraft((isOn ? GIVE : TAKE)[role](draft, name, dotOf(draft, columns)));
}

/** The formula with the change that a check asks for. It is returned as it was typed if there is none to make. */
export function withRemedy(
  formula: string,
  { slopes, term: added, curve }: Remedy,
  columns: readonly string[],
): string {
  const given = parseDraft(formula);
  const dot = dotOf(given, columns);
  let draft = given;
  if (slopes) draft = slopes.terms.reduce((own, term) => withSlope(own, slopes.group, term, dot), draft);
  if (added) draft = { ...draft, fixed: withTerm(draft.fixed, added, dot) };
  if (curve) draft = { ...draft, fixed: withReplacement(draft.fixed, curve.term, curve.replacement) };
  return printDraft(draft) === printDraft(given) ? formula : printDraft(draft);
}
