// Whether one model is a special case of another, judged by their columns and not by their names.

import { indices, sum } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { type Design, PART_NAMES, type RandomDesign } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { formOf, kindOf, type Model, standardize, valuesOf } from "@glmm-select/model";
import type { Source } from "../options.js";

export function areEqual(a: ArrayLike<number> | null | undefined, b: ArrayLike<number> | null | undefined): boolean {
  if (!a || !b) return !a && !b;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function spans(outer: readonly Float64Array[], inner: readonly Float64Array[]): boolean {
  const open = inner.filter((column) => !outer.some((other) => areEqual(column, other)));
  if (open.length === 0) return true;
  const kept = withWorkspace(() => standardize([...outer, ...open], open[0].length, null, indices).kept);
  return kept.every((j) => j < outer.length);
}

export function nestsFixed(larger: Design, smaller: Design): boolean {
  const gap = new Float64Array(larger.rows.length).map(
    (_, i) => (smaller.offset?.[i] ?? 0) - (larger.offset?.[i] ?? 0),
  );
  return (
    spans(valuesOf(larger.fixed), [...valuesOf(smaller.fixed), gap]) &&
    PART_NAMES.every((part) => {
      const [wide, narrow] = [larger, smaller].map((design) => design.partOffsets?.[part]?.values);
      const shift = gap.map((_, i) => (narrow?.[i] ?? 0) - (wide?.[i] ?? 0));
      // A dispersion without a formula is a constant.
      const columns = larger[part] ? valuesOf(larger[part]) : part === "dispersion" ? [gap.map(() => 1)] : [];
      return spans(columns, [...valuesOf(smaller[part] ?? []), shift]);
    })
  );
}

/** Whether the larger model's residual structure and hazard can be the smaller one's. */
export function nestsResponse(larger: Model, smaller: Model): boolean {
  const [wide, narrow] = [larger.residual, smaller.residual];
  const isSameSeries =
    wide?.group === narrow?.group && (!narrow?.time || wide?.time === narrow.time || Boolean(wide?.visits));
  const holdsSeries = !narrow || (isSameSeries && (Boolean(wide?.visits) || wide?.structure === narrow.structure));
  return holdsSeries && (smaller.cuts ?? []).every((cut) => larger.cuts?.includes(cut));
}

interface Block {
  readonly design: RandomDesign;
  readonly form: CovarianceForm;
  readonly columns: readonly Float64Array[];
}

/** The random terms, with independent effects as terms of their own. */
export function blocksOf({ design, settings }: Source): Block[] {
  return design.random.flatMap((block) => {
    const columns = valuesOf(block.terms);
    const form = formOf(block, columns.length, settings);
    if (form.pattern !== "diagonal") return [{ design: block, form, columns }];
    return columns.map((column) => ({ design: block, form: formOf(block, 1, settings), columns: [column] }));
  });
}

function sharesGroups(a: RandomDesign, b: RandomDesign): boolean {
  const relation = (block: RandomDesign): string =>
    JSON.stringify(kindOf(block).levels === "related" && block.structure);
  if (a.part !== b.part || a.levels.length !== b.levels.length || relation(a) !== relation(b)) return false;
  const partner = new Int32Array(a.levels.length);
  for (const [i, level] of a.index.entries()) partner[level] = b.index[i];
  return a.index.every((level, i) => partner[level] === b.index[i]);
}

function holds(outer: Block, inner: Block): boolean {
  if (!sharesGroups(outer.design, inner.design) || !spans(outer.columns, inner.columns)) return false;
  if (outer.form.invariance === "linear" || outer.form.size === 1) return outer.form.rank >= inner.form.rank;
  return inner.form.size === 1 || inner.form.name === outer.form.name;
}

/** A class for each row, such that rows of one `level` share it, and so do rows that are alike in `columns`. */
function classesOf(levels: Int32Array, columns: readonly Float64Array[]): Int32Array {
  const parents = indices(levels.reduce((most, level) => Math.max(most, level), 0) + 1);
  const rootOf = (level: number): number => {
    let root = level;
    while (parents[root] !== root) root = parents[root] = parents[parents[root]];
    return root;
  };
  const firstWith = new Map<string, number>();
  for (const [i, level] of levels.entries()) {
    const pattern = columns.map((column) => column[i]).join();
    if (!firstWith.has(pattern)) firstWith.set(pattern, level);
    parents[rootOf(level)] = rootOf(firstWith.get(pattern) ?? level);
  }
  return levels.map(rootOf);
}

/** (1 | g:f) as effects of g, one for each level of f, where `larger` has terms on g whose columns tell those apart. */
function piecesOf(inner: Block, larger: readonly Block[]): Block[] {
  if (larger.some((outer) => holds(outer, inner)) || kindOf(inner.design).levels !== "independent") return [inner];
  for (const { design } of larger) {
    const siblings = larger.filter((outer) => sharesGroups(outer.design, design));
    const columns = siblings.flatMap((outer) => outer.columns);
    const classes = classesOf(inner.design.index, columns);
    const distinct = [...new Set(classes)];
    if (
      design.part !== inner.design.part ||
      kindOf(design).levels !== "independent" ||
      distinct.length > columns.length
    )
      continue;
    const cells = Array.from(classes, (own, i) => `${design.index[i]} ${own}`);
    const levelCount = inner.design.levels.length;
    const pairs = new Set(cells.map((cell, i) => `${cell} ${inner.design.index[i]}`));
    if (new Set(cells).size !== levelCount || pairs.size !== levelCount) continue;
    const pieces = distinct.map((own) => ({
      design,
      form: inner.form,
      columns: inner.columns.map((column) => column.map((value, i) => (classes[i] === own ? value : 0))),
    }));
    const hasRank = sum(siblings.map(({ form }) => form.rank)) >= pieces.length * inner.form.rank;
    if (hasRank && pieces.every((piece) => siblings.some((outer) => holds(outer, piece)))) return pieces;
  }
  return [inner];
}

export function nestsRandom(larger: readonly Block[], smaller: readonly Block[]): boolean {
  return smaller
    .flatMap((inner) => piecesOf(inner, larger))
    .every((inner) => larger.some((outer) => holds(outer, inner)));
}

/** How many of the larger model's variances are zero in the smaller one that it nests. */
export function addedVariances(larger: readonly Block[], smaller: readonly Block[]): number {
  const left = larger.map(({ form }) => form.rank);
  for (const inner of smaller.flatMap((own) => piecesOf(own, larger))) {
    const homes = indices(larger.length).filter((b) => holds(larger[b], inner));
    const home = homes.find((b) => left[b] > 0);
    if (home !== undefined) left[home] = Math.max(0, left[home] - inner.form.rank);
  }
  return sum(left);
}
