import { GlmmError, indices, listNames, type Warning, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { columnsOf, type Design, type RandomDesign, type Term } from "@glmm-select/formula";
import type { Problem } from "@glmm-select/likelihoods";
import type { Dense } from "@glmm-select/linalg";
import type { Settings } from "../settings.js";
import { formOf, kindOf } from "../terms/kinds.js";
import { type Basis, independentBasis, type RowOrder, standardize, transformOf, verbatim } from "./basis.js";
import type { PartCoding } from "./parts.js";
import { bindRows, type Rows } from "./rows.js";

/** A design as a numerical problem, alive in one workspace, with the way back to the design's units. @internal */
export interface Prepared {
  /** Its columns are the problem's, one for one. */
  readonly design: Design;
  /** The design as it was given, before any aliased column was dropped. */
  readonly whole?: Design;
  readonly problem: Problem;
  readonly order: RowOrder;
  /** The design's coefficients are this times the problem's. */
  readonly fixedTransform: Dense;
  /** Likewise for each block's effects. */
  readonly randomTransforms: readonly Dense[];
  /** Likewise for the further predictors, where their columns are not standardized as `fit` would. */
  readonly parts?: readonly PartCoding[];
}

/** @internal */
export function hasIntercept(terms: readonly Term[]): boolean {
  return terms.length > 0 && terms[0].variables.length === 0;
}

/** @internal */
export function valuesOf(terms: readonly Term[]): Float64Array[] {
  return columnsOf(terms).map(({ values }) => values);
}

/**
 * `terms` with only the listed columns, counted across them all, and without the terms that are left empty.
 * @internal
 */
export function withColumns(terms: readonly Term[], kept: readonly number[]): Term[] {
  const all = columnsOf(terms);
  const wanted = new Set(kept.map((j) => all[j]));
  return terms
    .map((term) => ({ ...term, columns: term.columns.filter((column) => wanted.has(column)) }))
    .filter(({ columns }) => columns.length > 0);
}

/** Names the columns that a basis dropped, and the terms that never had one. @internal */
export function aliasWarnings(terms: readonly Term[], { kept }: Pick<Basis, "kept">, where = ""): Warning[] {
  const isKept = new Set(kept);
  const names = [
    ...columnsOf(terms).flatMap(({ name }, j) => (isKept.has(j) ? [] : [name])),
    ...terms.flatMap(({ label, columns }) => (columns.length === 0 ? [label] : [])),
  ];
  if (names.length === 0) return [];
  const message = `Dropped ${listNames(names, 20)}${where}: constant, or a combination of earlier columns.`;
  return [warning("aliased-columns", message)];
}

/**
 * Refuses an effect that two terms give to one grouping factor: only the sum of their variances could be known.
 * @internal
 */
export function refuseRedundantTerms(random: readonly RandomDesign[]): void {
  const seen = new Set<string>();
  for (const { group, groupVariables, terms, part } of random.filter((block) => kindOf(block).isPlain)) {
    for (const { name } of columnsOf(terms)) {
      const key = JSON.stringify([groupVariables.map((variable) => JSON.stringify(variable)).sort(), name, part]);
      if (!seen.has(key) && seen.add(key)) continue;
      const cause = `Two random terms give "${group}" the effect "${name}".`;
      throw new GlmmError("redundant-random-terms", cause, `Keep it in one of them, as in (0 + x | ${group}).`);
    }
  }
}

function randomBasis(block: RandomDesign, rows: Rows, settings: Settings): Basis {
  const sources = valuesOf(block.terms);
  const { invariance } = formOf(block, sources.length, settings);
  if (invariance === "none") return verbatim(sources, rows.count, rows.order);
  const basis = standardize(sources, rows.count, rows.order, invariance === "linear" ? indices : () => []);
  if (kindOf(block).isPositional && basis.kept.length < sources.length) {
    const cause = `An effect of ${block.structure.name}() within "${block.group}" is zero in every row.`;
    throw new GlmmError("invalid-term", cause, "Remove it from the term, and from its matrix.");
  }
  if (basis.kept.length > 0) return basis;
  const cause = `A random term of "${block.group}" has no effects that vary.`;
  throw new GlmmError("invalid-term", cause, `Remove it, or write (1 | ${block.group}).`);
}

/** @internal */
export function prepare(design: Design, settings: Settings, keepsOrigin = settings.likelihood.keepsOrigin): Prepared {
  refuseRedundantTerms(design.random);
  const rows = bindRows(design, settings.family);
  const intercept = hasIntercept(design.fixed);
  const sources = valuesOf(design.fixed);
  if (sources.length > rows.count && sources.length > 200) refuseWide(sources.length, rows.count);
  const fixed = independentBasis(sources, rows.count, rows.order, intercept, keepsOrigin);
  if (fixed.kept.length === rows.count && traitsOf(settings.family).support === "real")
    refuseWide(sources.length, rows.count);
  const random = design.random.map((block) => randomBasis(block, rows, settings));
  const blocks = random.map(({ columns: z }, b) => ({
    grouping: rows.groupings[b],
    z,
    form: formOf(design.random[b], z.columns, settings),
    ...(design.random[b].part && { predictor: design.random[b].part }),
  }));
  return {
    design: {
      ...design,
      fixed: withColumns(design.fixed, fixed.kept),
      random: design.random.map((block, b) => ({ ...block, terms: withColumns(block.terms, random[b].kept) })),
      warnings: [
        ...design.warnings,
        ...aliasWarnings(design.fixed, fixed),
        ...design.random.flatMap(({ terms, group }, b) => aliasWarnings(terms, random[b], ` within "${group}"`)),
      ],
    },
    whole: design,
    problem: { x: fixed.columns, intercept, blocks, ...rows.response },
    order: rows.order,
    fixedTransform: transformOf(fixed),
    randomTransforms: random.map((basis) => transformOf(basis)),
  };
}

function refuseWide(columns: number, rows: number): never {
  const cause = `The formula has ${columns} fixed columns for ${rows} rows.`;
  throw new GlmmError("too-many-terms", cause, "Use select, which chooses among more terms than there are rows.");
}
