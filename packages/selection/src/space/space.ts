import { byCodePoint, GlmmError, type Warning } from "@glmm-select/core";
import { predictableOf } from "@glmm-select/families";
import type { Design, PartName, RandomDesign, Term } from "@glmm-select/formula";
import { byPart, PART_NAMES } from "@glmm-select/formula";
import type { GroupProducts, ModeMemory } from "@glmm-select/likelihoods";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import type { Grouping } from "@glmm-select/linalg";
import {
  aliasWarnings,
  type Basis,
  bindRows,
  formOf,
  hasIntercept,
  isHashed,
  kindOf,
  type Rows,
  refuseRedundantTerms,
  standardize,
  valuesOf,
  verbatim,
  visitTermOf,
} from "@glmm-select/model";
import type { Plan } from "../plan.js";
import { distantMean } from "./origin.js";
import { ancestorsIn, columnRanges, createTermBasis, fixedBasis, type TermBasis } from "./term-basis.js";
import { marginsOf, namedTerms, termKey } from "./terms.js";
import { withoutGroupLevelSlopes } from "./varying.js";

/** @internal */
export const FIXED = -1;

/** The `block` of the fixed terms of the space's k-th part. */
export function partBlock(k: number): number {
  return FIXED - 1 - k;
}

export function isRandom({ block }: Pick<Candidate, "block">): boolean {
  return block >= 0;
}

/** What enters or leaves a model in one piece: a term, or a whole structured random block. */
export interface Candidate {
  /** The position of its random term in the design, or `FIXED`, or a `partBlock`. */
  readonly block: number;
  /** Its predictor, if not the mean's. */
  readonly part?: PartName;
  readonly terms: readonly Term[];
  readonly label: string;
  /** In its block's basis. */
  readonly columns: readonly number[];
  /** The candidates that it needs, directly or not. */
  readonly ancestors: readonly number[];
  /** For a random candidate, the fixed one on the same variables. */
  readonly twin: number | undefined;
  readonly isForced: boolean;
}

export interface CandidateBlock {
  readonly design: RandomDesign;
  readonly basis: Basis;
  readonly grouping: Grouping;
  /** What the search chooses about the covariance besides its rows. "whole" means not even those. */
  readonly freedom: "form" | "rank" | "rows" | "whole";
  /** Whether the slopes are centred, which makes the search blind to their origin. */
  readonly isCentred: boolean;
  /** The slopes that need the intercept to absorb their origin. */
  readonly anchored: ReadonlySet<Term>;
}

/** A further predictor whose terms are candidates. */
export interface CandidatePart {
  readonly name: PartName;
  /** The row's parameter that it predicts. */
  readonly parameter: number;
  /** The intercept first. */
  readonly terms: readonly Term[];
  readonly basis: Basis;
}

/** How many times too large misfit makes the likelihood ratios. */
export interface Inflation {
  /** By fixed candidate, where it is above 1. */
  readonly terms: ReadonlyMap<number, number>;
  readonly shared: number;
}

/** Every candidate, on standardized columns, alive in one workspace. @internal */
export interface Space {
  readonly design: Design;
  readonly plan: Plan;
  readonly rows: Rows;
  readonly fixed: Basis;
  readonly blocks: readonly CandidateBlock[];
  /** Where there are any, `rows` has only their intercepts, and each model adds the columns that it has. */
  readonly parts: readonly CandidatePart[];
  /** The family's parameters on `rows`. */
  readonly familyDf: number;
  /** In an order that does not depend on the order of the columns, so that ties do not either. */
  readonly candidates: readonly Candidate[];
  /** The candidates that every model has. */
  readonly forced: readonly number[];
  readonly inflation?: Inflation;
  /** Of these very rows and columns, where a search can use them. */
  readonly products?: GroupProducts;
  readonly lastMode?: ModeMemory;
  readonly warnings: readonly Warning[];
}

function candidateBlock(
  design: RandomDesign,
  grouping: Grouping,
  plan: Plan,
  rows: Rows,
  termBasis: TermBasis,
): CandidateBlock {
  const [{ terms }, kind] = [design, kindOf(design)];
  const { covariance, rank } = plan.settings;
  const sources = valuesOf(terms);
  const form = formOf(design, Math.min(sources.length, 3), plan.settings);
  if (!kind.isSeparable || !form.rowParameters || form.invariance === "none") {
    const basis =
      form.invariance === "none"
        ? verbatim(sources, rows.count, rows.order)
        : standardize(sources, rows.count, rows.order, () => []);
    return { design, grouping, basis, freedom: "whole", isCentred: false, anchored: new Set() };
  }
  const isFormOpen = kind.isOpen && !isHeld(design, plan);
  const isOpen = isFormOpen && plan.lambda === null && plan.lambdaRandom !== 0;
  const isRankOpen = isFormOpen && form.takesRank && rank === undefined;
  const freedom = isOpen && !covariance ? "form" : isRankOpen ? "rank" : "rows";
  const isCentred =
    plan.refit &&
    plan.lambda === null &&
    plan.strategy.centresSlopes === true &&
    hasIntercept(terms) &&
    form.invariance === "linear";
  const margins = marginsOf(terms, plan.hierarchy);
  const owners = terms.flatMap((term) => term.columns.map(() => term));
  // A refit can write a plain slope centred. A penalized result cannot, and centres only what it must and can undo.
  const canUndo = freedom !== "form" && hasIntercept(terms) && form.invariance === "linear";
  const anchored = new Set(
    terms.slice(1).filter((term) => (isCentred ? !term.plain : canUndo && distantMean(term) !== null)),
  );
  const basis = isCentred
    ? termBasis(terms, (t) => [0, ...ancestorsIn(margins, t)])
    : standardize(sources, rows.count, rows.order, (j) => (anchored.has(owners[j]) ? [0] : []));
  return { design, grouping, basis, freedom, isCentred, anchored };
}

interface Draft extends Omit<Candidate, "ancestors" | "twin"> {
  readonly needs: readonly Term[];
}

function draftsOf(
  { terms, part }: Pick<RandomDesign, "terms" | "part">,
  block: number,
  basis: Basis,
  plan: Plan,
  kept: ReadonlySet<Term>,
): Draft[] {
  const positions = new Map(basis.kept.map((source, j) => [source, j]));
  const margins = marginsOf(terms, plan.hierarchy);
  return columnRanges(terms).map((range, t) => ({
    block,
    part,
    terms: [terms[t]],
    label: terms[t].label,
    columns: range.flatMap((source) => positions.get(source) ?? []),
    needs: ancestorsIn(margins, t).map((margin) => terms[margin]),
    isForced: kept.has(terms[t]) || (!isRandom({ block }) && terms[t].variables.length === 0),
  }));
}

function randomDrafts(design: Design, block: CandidateBlock, b: number, plan: Plan, kept: ReadonlySet<Term>): Draft[] {
  const { terms, part } = block.design;
  const drafts = draftsOf(block.design, b, block.basis, plan, kept);
  if (block.freedom === "whole") {
    const label = terms.map((term) => term.label).join(" + ");
    const columns = drafts.flatMap((draft) => draft.columns);
    return [{ block: b, part, terms, label, columns, needs: [], isForced: drafts.some(({ isForced }) => isForced) }];
  }
  const fixed = new Map(((part && design[part]) ?? design.fixed).map((term) => [termKey(term.variables), term]));
  return drafts.map((draft, t) => {
    const twin = plan.hierarchy ? fixed.get(termKey(terms[t].variables)) : undefined;
    const intercept = block.anchored.has(terms[t]) ? [terms[0]] : [];
    return { ...draft, needs: [...draft.needs, ...(twin ? [twin] : []), ...intercept] };
  });
}

/** Random terms of a zero or dispersion part that the search cannot carry join the chosen model when it is refitted. */
function withPartEffects(design: Design, { refit, scope, strategy, criterion, deviance, likelihood }: Plan): Design {
  const part = design.random.find((block) => block.part)?.part;
  if (!part) return design;
  if (!refit) {
    const cause = `Penalized estimates cannot have a random term in ${part}Formula.`;
    throw new GlmmError("unsupported", cause, "Set refit to true, or keep that formula's fixed terms.");
  }
  const byLikelihood = deviance === "own" && !criterion.deviance && capabilitiesOf(likelihood).takesCoupledParts;
  if (byLikelihood && strategy.choosesParts && !design.residual) return design;
  if (scope === "mean" || design.residual) return { ...design, random: design.random.filter((block) => !block.part) };
  const cause = `The random terms of ${part}Formula can be chosen only by Laplace's likelihood plus a cost.`;
  throw new GlmmError("unsupported", cause, "Use the default likelihood and criterion.");
}

/** Whether a random term is outside the plan's scope, and so stays as it is written. */
function isHeld({ part }: RandomDesign, { scope }: Plan): boolean {
  return scope === (part ? "mean" : "parts");
}

/** The terms that every model has. */
function keptTerms(design: Design, plan: Plan): Set<Term> {
  const { keep, lambdaRandom, scope, options } = plan;
  const kept = namedTerms(design, keep, "keep");
  const held = design.random.filter((block) => lambdaRandom === 0 || isHeld(block, plan));
  const byVisit = design.dispersion?.filter(({ label }) => label === visitTermOf(options)) ?? [];
  const others = [...(scope === "parts" ? design.fixed : []), ...held.flatMap(({ terms }) => terms), ...byVisit];
  for (const term of others) kept.add(term);
  return kept;
}

/** @internal */
export function buildSpace(offered: Design, plan: Plan): Space {
  refuseRedundantTerms(offered.random);
  const design = withPartEffects(offered, plan);
  const open = byPart((name) => (plan.scope === "mean" ? undefined : design[name]));
  const rows = bindRows({ ...design, ...byPart((name) => open[name]?.slice(0, 1)) }, plan.settings.family);
  const { family, observations } = rows.response;
  const kept = keptTerms(design, plan);
  const termBasis = createTermBasis(rows);
  const fixed = fixedBasis(design.fixed, plan, termBasis, kept);
  const parts = PART_NAMES.flatMap((name) => {
    const terms = open[name];
    return terms
      ? { name, parameter: predictableOf(family)[name], terms, basis: fixedBasis(terms, plan, termBasis, kept) }
      : [];
  });
  const warnings = [...design.warnings];
  const blocks = design.random.map((block, b) =>
    candidateBlock(withoutGroupLevelSlopes(block, kept, warnings), rows.groupings[b], plan, rows, termBasis),
  );

  const drafts = [
    ...draftsOf({ terms: design.fixed }, FIXED, fixed, plan, kept),
    ...parts.flatMap(({ name, terms, basis }, k) => draftsOf({ terms, part: name }, partBlock(k), basis, plan, kept)),
    ...blocks.flatMap((block, b) => randomDrafts(design, block, b, plan, kept)),
  ]
    .filter(({ columns }) => columns.length > 0)
    .sort((a, b) => a.block - b.block || byCodePoint(termKey(a.terms[0].variables), termKey(b.terms[0].variables)));
  const ids = new Map(drafts.map(({ terms }, id) => [terms[0], id]));
  const parents = drafts.map(({ needs }) => needs.flatMap((term) => ids.get(term) ?? []));
  const ancestors = drafts.map((_, id) => ancestorsIn(parents, id));
  const forced = new Set(drafts.flatMap(({ isForced }, id) => (isForced ? [id, ...ancestors[id]] : [])));
  const twinKey = ({ part, terms }: Draft): string => `${part}/${termKey(terms[0].variables)}`;
  const fixedIds = new Map(drafts.flatMap((draft, id) => (isRandom(draft) ? [] : [[twinKey(draft), id]])));
  const candidates = drafts.map((draft, id) => ({
    block: draft.block,
    part: draft.part,
    terms: draft.terms,
    label: draft.label,
    columns: draft.columns,
    ancestors: ancestors[id],
    twin: isRandom(draft) && draft.terms.length === 1 ? fixedIds.get(twinKey(draft)) : undefined,
    isForced: forced.has(id),
  }));

  warnings.push(
    ...aliasWarnings(design.fixed, fixed),
    ...parts.flatMap(({ name, terms, basis }) => aliasWarnings(terms, basis, ` from the ${name} part`)),
    ...blocks.flatMap(({ design: { terms, group }, basis }) => aliasWarnings(terms, basis, ` within "${group}"`)),
  );
  const familyDf = family.start(observations).parameters.length;
  return { design, plan, rows, fixed, blocks, parts, familyDf, candidates, forced: [...forced], warnings };
}

/** Refuses matched or multinomial rows and `known` or `hash` terms, for a method that takes rows or groups one at a time. */
export function requireIndependence({ rows, design }: Space, method: string): void {
  const { sets, name } = rows.response.family;
  const areRelated = rows.groupings.some((grouping) => grouping.prior) || design.random.some(isHashed);
  if (!sets && !areRelated) return;
  const coupled = design.residual ? "correlated residuals" : `the ${name} family`;
  const cause = `${method} does not work with ${sets ? coupled : "known() or hash() terms"}.`;
  throw new GlmmError("unsupported", cause, "Use the default search and criterion.");
}
