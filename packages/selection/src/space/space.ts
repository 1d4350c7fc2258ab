import { byCodePoint, GlmmError, indices, type Warning } from "@glmm-select/core";
import type { Design, RandomDesign, Term } from "@glmm-select/formula";
import type { GroupProducts, ModeMemory } from "@glmm-select/likelihoods";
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
} from "@glmm-select/model";
import type { Plan } from "../plan.js";
import { distantMean } from "./origin.js";
import { marginsOf, namedTerms, termKey } from "./terms.js";
import { withoutGroupLevelSlopes } from "./varying.js";

/** @internal */
export const FIXED = -1;

/** What enters or leaves a model in one piece: a term, or a whole structured random block. */
export interface Candidate {
  /** The position of its random term in the design, or `FIXED`. */
  readonly block: number;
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

/** Each term's columns, counted across the terms. */
function columnRanges(terms: readonly Term[]): number[][] {
  let next = 0;
  return terms.map(({ columns }) => {
    next += columns.length;
    return indices(columns.length, next - columns.length);
  });
}

/** Orthonormal within each term, and orthogonal to the terms that `needs` lists for it. */
type TermBasis = (terms: readonly Term[], needs: (term: number) => readonly number[]) => Basis;

/** A list of slopes often repeats the fixed part, and then shares its columns. */
function createTermBasis(rows: Rows): TermBasis {
  const built: { sources: Float64Array[]; key: string; basis: Basis }[] = [];
  return (terms, needs) => {
    const [ranges, sources] = [columnRanges(terms), valuesOf(terms)];
    const against = ranges.flatMap((own, t) => {
      const needed = [...new Set(needs(t))].sort((a, b) => a - b).flatMap((other) => ranges[other]);
      return own.map((_, j) => [...needed, ...own.slice(0, j)]);
    });
    const key = against.join("/");
    const isSame = (values: Float64Array, j: number): boolean =>
      values === sources[j] || values.every((value, i) => value === sources[j][i]);
    const known = built.find(
      (other) => other.key === key && other.sources.length === sources.length && other.sources.every(isSame),
    );
    if (known) return known.basis;
    const basis = standardize(sources, rows.count, rows.order, (column) => against[column]);
    built.push({ sources, key, basis });
    return basis;
  };
}

function ancestorsIn(parents: readonly (readonly number[])[], start: number): number[] {
  const found = new Set(parents[start]);
  for (const parent of found) for (const next of parents[parent]) found.add(next);
  return [...found];
}

function fixedBasis({ fixed }: Design, plan: Plan, termBasis: TermBasis, kept: ReadonlySet<Term>): Basis {
  const margins = marginsOf(fixed, plan.hierarchy);
  const forced = indices(fixed.length).filter((t) => kept.has(fixed[t]));
  return termBasis(fixed, (t) => [
    ...(hasIntercept(fixed) ? [0] : []),
    // On glmnet's scale a product is only centred and scaled.
    ...(plan.lambda === null && plan.comparesRefits ? ancestorsIn(margins, t) : []),
    ...(kept.has(fixed[t]) ? forced : []),
  ]);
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
  const isOpen = kind.isOpen && plan.lambda === null && plan.lambdaRandom !== 0;
  const isRankOpen = kind.isOpen && form.takesRank && rank === undefined;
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

function draftsOf(terms: readonly Term[], block: number, basis: Basis, plan: Plan, kept: ReadonlySet<Term>): Draft[] {
  const positions = new Map(basis.kept.map((source, j) => [source, j]));
  const margins = marginsOf(terms, plan.hierarchy);
  return columnRanges(terms).map((range, t) => ({
    block,
    terms: [terms[t]],
    label: terms[t].label,
    columns: range.flatMap((source) => positions.get(source) ?? []),
    needs: ancestorsIn(margins, t).map((margin) => terms[margin]),
    isForced: kept.has(terms[t]) || (block === FIXED && terms[t].variables.length === 0),
  }));
}

function randomDrafts(design: Design, block: CandidateBlock, b: number, plan: Plan, kept: ReadonlySet<Term>): Draft[] {
  const { terms } = block.design;
  const drafts = draftsOf(terms, b, block.basis, plan, kept);
  if (block.freedom === "whole") {
    const label = terms.map((term) => term.label).join(" + ");
    const columns = drafts.flatMap((draft) => draft.columns);
    return [{ block: b, terms, label, columns, needs: [], isForced: drafts.some(({ isForced }) => isForced) }];
  }
  const fixed = new Map(design.fixed.map((term) => [termKey(term.variables), term]));
  return drafts.map((draft, t) => {
    const twin = plan.hierarchy ? fixed.get(termKey(terms[t].variables)) : undefined;
    const intercept = block.anchored.has(terms[t]) ? [terms[0]] : [];
    return { ...draft, needs: [...draft.needs, ...(twin ? [twin] : []), ...intercept] };
  });
}

/** The random terms of a zero or dispersion part are no candidates. They join the chosen model when it is refitted. */
function withoutPartEffects(design: Design, { refit }: Plan): Design {
  const part = design.random.find((block) => block.part)?.part;
  if (!part) return design;
  if (refit) return { ...design, random: design.random.filter((block) => !block.part) };
  const cause = `Penalized estimates cannot have a random term in ${part}Formula.`;
  throw new GlmmError("unsupported", cause, "Set refit to true, or keep that formula's fixed terms.");
}

/** @internal */
export function buildSpace(offered: Design, plan: Plan): Space {
  refuseRedundantTerms(offered.random);
  const design = withoutPartEffects(offered, plan);
  const rows = bindRows(design, plan.settings.family);
  const kept = namedTerms(design, plan.keep, "keep");
  if (plan.lambdaRandom === 0) for (const term of design.random.flatMap(({ terms }) => terms)) kept.add(term);
  const termBasis = createTermBasis(rows);
  const fixed = fixedBasis(design, plan, termBasis, kept);
  const warnings = [...design.warnings];
  const blocks = design.random.map((block, b) =>
    candidateBlock(withoutGroupLevelSlopes(block, kept, warnings), rows.groupings[b], plan, rows, termBasis),
  );

  const drafts = [
    ...draftsOf(design.fixed, FIXED, fixed, plan, kept),
    ...blocks.flatMap((block, b) => randomDrafts(design, block, b, plan, kept)),
  ]
    .filter(({ columns }) => columns.length > 0)
    .sort((a, b) => a.block - b.block || byCodePoint(termKey(a.terms[0].variables), termKey(b.terms[0].variables)));
  const ids = new Map(drafts.map(({ terms }, id) => [terms[0], id]));
  const parents = drafts.map(({ needs }) => needs.flatMap((term) => ids.get(term) ?? []));
  const ancestors = drafts.map((_, id) => ancestorsIn(parents, id));
  const forced = new Set(drafts.flatMap(({ isForced }, id) => (isForced ? [id, ...ancestors[id]] : [])));
  const fixedIds = new Map(
    drafts.flatMap(({ block, terms }, id) => (block === FIXED ? [[termKey(terms[0].variables), id]] : [])),
  );
  const candidates = drafts.map(({ block, terms, label, columns }, id) => ({
    block,
    terms,
    label,
    columns,
    ancestors: ancestors[id],
    twin: block === FIXED || terms.length > 1 ? undefined : fixedIds.get(termKey(terms[0].variables)),
    isForced: forced.has(id),
  }));

  warnings.push(
    ...aliasWarnings(design.fixed, fixed),
    ...blocks.flatMap(({ design: { terms, group }, basis }) => aliasWarnings(terms, basis, ` within "${group}"`)),
  );
  return { design, plan, rows, fixed, blocks, candidates, forced: [...forced], warnings };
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
