// Rows with holes in the candidates.
import { type Column, type FactorColumn, Table, type Warning, warning } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import { designFor, isHashed, type Model, withMap } from "@glmm-select/model";
import { allowForMisfit } from "./misfit/allow.js";
import type { SelectOptions } from "./options.js";
import type { Outcome } from "./outcome.js";
import { withoutNeedlessCovariance } from "./refine/needless.js";
import { refine } from "./refine/refine.js";
import { Search } from "./search.js";
import { buildSpace } from "./space/build.js";
import type { Candidate } from "./space/space.js";
import { supportOf } from "./space/support.js";

/** Of the rows, beyond which their loss earns advice. */
const NOTABLE_LOSS = 0.1;

function filledFactor(column: FactorColumn): FactorColumn {
  const counts = new Int32Array(column.levels.length);
  for (const code of column.codes) if (code >= 0) counts[code]++;
  const commonest = counts.reduce((best, count, code) => (count > counts[best] ? code : best), 0);
  return counts.length > 0 ? { ...column, codes: column.codes.map((code) => (code < 0 ? commonest : code)) } : column;
}

/** Each hole gets a value that the column has, so that any transform of it stays defined: its commonest or its median. */
function filledColumn(column: Column): Column {
  if (column.kind === "factor") return filledFactor(column);
  const filledValues = (): Float64Array => {
    const present = column.values.filter((value) => !Number.isNaN(value)).sort();
    const median = present[present.length >> 1] ?? 0;
    return present.length === column.values.length
      ? column.values
      : column.values.map((value) => (Number.isNaN(value) ? median : value));
  };
  if (column.kind === "logical" || !column.labels) return { ...column, values: filledValues() };
  // The values of a labelled column may refuse to be read.
  return Object.defineProperty({ kind: "numeric", labels: filledFactor(column.labels) }, "values", {
    get: filledValues,
  }) as Column;
}

function filledTable(table: Table): Table {
  return new Table(table.names, table.rowCount, (name) => filledColumn(table.column(name)), table);
}

/** The rows that no model of the candidates can use: without a response, an offset, a weight or a group. */
function unusableRows({ response, offsets, random }: Design, table: Table, options: SelectOptions): readonly number[] {
  const groups = new Set(random.flatMap((block) => (isHashed(block) ? [] : `(1 | ${block.group})`)));
  const parts = ["1", ...offsets.map((offset) => `offset(${offset})`), ...groups];
  return designFor(`${response.name} ~ ${parts.join(" + ")}`, table, options, []).droppedRows;
}

/** The candidates on the rows that are complete in them all, with advice if that loses many. */
export function completeDesign(formula: string, table: Table, options: SelectOptions): Design {
  const design = designFor(formula, table, options);
  const { droppedRows, rowCount, warnings } = design;
  if (droppedRows.length === 0 || design.strata !== undefined) return design;
  const unusable = unusableRows(design, table, options).length;
  const loss = (droppedRows.length - unusable) / (rowCount - unusable);
  if (!(loss > NOTABLE_LOSS)) return design;
  const advice = ` Holes in the candidates cost ${Math.round(100 * loss)}% of the rows, those named first the most. With incomplete: "use", a row is lost only for a hole in a term that is kept.`;
  return {
    ...design,
    warnings: warnings.map((own) => (own.code === "dropped-rows" ? warning(own.code, own.message + advice) : own)),
  };
}

/** The candidates on every row that has a response, with their holes filled. */
export function filledDesign(formula: string, table: Table, options: SelectOptions): Design {
  const filled = filledTable(table);
  const whole = designFor(formula, filled, options);
  const unusable = unusableRows(whole, table, options);
  if (unusable.length === whole.droppedRows.length) return whole;
  const warnings = whole.warnings.filter(({ code }) => code !== "dropped-rows");
  return { ...designFor(formula, filled, options, unusable), warnings };
}

/**
 * A term can enter only to stand in for another's filled holes. So the short list is searched again on the rows that
 * are complete in it, at the same prices. The record stays that of the screen, which has the same rows for every model.
 */
export function settleOnCompleteRows(screened: Outcome, table: Table, options: SelectOptions): Outcome {
  const { search: screen, chosen: listed } = screened;
  const { design, plan, candidates } = screen.space;
  const { droppedRows } = designFor(screen.write(listed.support), table, options, design.droppedRows);
  if (droppedRows.length === design.droppedRows.length) return screened;

  const space = buildSpace(withMap(designFor(design.formula, filledTable(table), options, droppedRows), 0), plan);
  const keyOf = ({ block, label }: Candidate): string => `${block}/${label}`;
  const idsIn = (to: readonly Candidate[], from: readonly Candidate[], ids: readonly number[]): number[] => {
    const keys = new Set(ids.map((id) => keyOf(from[id])));
    return to.flatMap((candidate, id) => (keys.has(keyOf(candidate)) ? [id] : []));
  };
  const shortList = idsIn(space.candidates, candidates, listed.support.members);
  const isAllowed = (id: number): boolean => shortList.includes(id);
  const search = new Search(space, screen.ranks);
  const best = refine(search, search.refit(supportOf(space, shortList, listed.support.ranks)), isAllowed);
  const first: Outcome = { ...screened, search, chosen: best, score: best.score, isAllowed };
  const { support } = (plan.isRobust ? withoutNeedlessCovariance(allowForMisfit(first, () => first)) : first).chosen;
  const kept = supportOf(screen.space, idsIn(candidates, space.candidates, support.members), support.ranks);
  const chosen = screen.refit(kept, listed);
  return { ...screened, chosen, score: chosen.score };
}

/** Says how many rows the chosen model lacks, unless the search has. */
export function holeWarnings(searched: Design, { droppedRows }: Model): Warning[] {
  const isTold =
    searched.warnings.some(({ code }) => code === "dropped-rows") && droppedRows.length === searched.droppedRows.length;
  if (isTold || droppedRows.length === 0) return [];
  const message = `The chosen model leaves out ${droppedRows.length} of ${searched.rowCount} rows. A row with a hole only in terms that were not chosen is kept.`;
  return [warning("dropped-rows", message)];
}
