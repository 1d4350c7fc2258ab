// Whether one model is a special case of another, judged by their columns and not by their names.

import { indices } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import type { Design, RandomDesign } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { formOf, kindOf, standardize, valuesOf } from "@glmm-select/model";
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
    spans(valuesOf(larger.zero ?? []), valuesOf(smaller.zero ?? []))
  );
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
  if (a.levels.length !== b.levels.length || relation(a) !== relation(b)) return false;
  const partner = new Int32Array(a.levels.length);
  for (const [i, level] of a.index.entries()) partner[level] = b.index[i];
  return a.index.every((level, i) => partner[level] === b.index[i]);
}

function holds(outer: Block, inner: Block): boolean {
  if (!sharesGroups(outer.design, inner.design) || !spans(outer.columns, inner.columns)) return false;
  if (outer.form.invariance === "linear" || outer.form.size === 1) return outer.form.rank >= inner.form.rank;
  return inner.form.size === 1 || inner.form.name === outer.form.name;
}

export function nestsRandom(larger: readonly Block[], smaller: readonly Block[]): boolean {
  return smaller.every((inner) => larger.some((outer) => holds(outer, inner)));
}
