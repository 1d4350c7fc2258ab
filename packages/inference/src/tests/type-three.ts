// Type III hypotheses, stated in the cell means so that no coding enters: a term's contrasts among its own factors,
// averaged equally over every other factor. Covariates that the term lacks are at zero, as in SAS and lmerTest.
import { GlmmError, indices, sum } from "@glmm-select/core";
import type { Recipe } from "@glmm-select/formula";
import { Cholesky, fromRows, outerProduct } from "@glmm-select/linalg";
import { type Model, stateOf } from "@glmm-select/model";
import { aliasGaps, type Weights } from "../combination.js";
import { dataReferenceOf, evaluateOn } from "../means/grid.js";

type Term = Recipe["fixed"][number];

/** One column of the design. */
interface Column {
  /** For each factor of its term, the column's entry at each level. */
  readonly entries: ReadonlyMap<string, ArrayLike<number>>;
  /** Its covariates, each with the position within its basis. */
  readonly covariates: string;
}

export interface Hypothesis {
  readonly term: string;
  /** Independent and estimable. */
  readonly rows: readonly Weights[];
  /** Whether empty cells took some of them away. */
  readonly isReduced: boolean;
}

const indicator = (count: number, level: number): number[] => indices(count).map((k) => Number(k === level));

/** A factor's contrast columns at its levels, from the formula if the data's own labels are those levels. */
function contrastColumns(model: Model, variable: string, levels: readonly string[]): ArrayLike<number>[] {
  const { readings, inputs } = dataReferenceOf(model, "A type III test");
  const [name, ...others] = readings.find((own) => own.variable === variable)?.inputs ?? [];
  const input = inputs.find((own) => own.name === name);
  if (others.length === 0 && input?.levels && levels.every((level) => input.levels?.includes(level))) {
    const term = { variables: [variable], contrasts: [true], positions: indices(levels.length - 1) };
    return [...evaluateOn(model, [{ name, kind: input.kind, values: levels, areLevels: true }], [term]).fixed];
  }
  // Otherwise its main effect shows them, as its distinct rows in some order.
  const main = stateOf(model).origin?.design.fixed.find(({ label, contrasts }) => label === variable && contrasts[0]);
  const rows = Array.from(main?.columns[0].values ?? [], (_, i) => main?.columns.map(({ values }) => values[i]) ?? []);
  const distinct = [...new Map(rows.map((row) => [row.join(), row]))].sort(([a], [b]) => (a < b ? -1 : 1));
  if (distinct.length === levels.length) return distinct[0][1].map((_, j) => distinct.map(([, row]) => row[j]));
  const cause = `A type III test needs the coding of ${variable}, which this model does not show.`;
  throw new GlmmError("unsupported", cause, "Make it a column of the data, or use type 2.");
}

function columnsOf(model: Model, terms: readonly Term[], levelsOf: ReadonlyMap<string, readonly string[]>): Column[] {
  const codings = new Map<string, ArrayLike<number>[]>();
  const codingOf = (variable: string, isContrast: boolean): ArrayLike<number>[] | undefined => {
    const levels = levelsOf.get(variable);
    if (!levels || !isContrast) return levels?.map((_, level) => indicator(levels.length, level));
    if (!codings.has(variable)) codings.set(variable, contrastColumns(model, variable, levels));
    return codings.get(variable);
  };
  const widthOf = (variables: readonly string[]): number =>
    terms.reduce(
      (most, own) =>
        own.variables.join() === variables.join() ? Math.max(most, 1 + Math.max(...own.positions)) : most,
      0,
    );
  return terms.flatMap(({ variables, contrasts, positions }) => {
    const coded = variables.map((variable, v) => codingOf(variable, contrasts[v]));
    const known = variables.map((variable) => widthOf([variable]));
    const widths = coded.map((coding, v) => coding?.length ?? known[v]);
    // A covariate with no main effect has the width that the others leave.
    const rest = Math.ceil(widthOf(variables) / widths.reduce((size, width) => size * (width || 1), 1));
    const open = widths.indexOf(0);
    return positions.map((position) => {
      let remaining = position;
      const parts = widths.map((own, v) => {
        const width = own || (v === open ? rest : 1);
        const part = remaining % width;
        remaining = (remaining - part) / width;
        return part;
      });
      return {
        entries: new Map(
          variables.flatMap((variable, v) => (coded[v] ? [[variable, coded[v][parts[v]]] as const] : [])),
        ),
        covariates: JSON.stringify(
          variables.flatMap((variable, v) => (coded[v] ? [] : [`${variable} ${parts[v]}`])).sort(),
        ),
      };
    });
  });
}

/** For each of the term's factors its weights on the levels, in every combination. */
function levelWeights(
  { variables, contrasts }: Term,
  levelsOf: ReadonlyMap<string, readonly string[]>,
): Map<string, number[]>[] {
  return variables.reduce(
    (combinations, variable, v) => {
      const count = levelsOf.get(variable)?.length;
      if (count === undefined) return combinations;
      const own = contrasts[v]
        ? indices(count - 1, 1).map((level) => indicator(count, level).with(0, -1))
        : indices(count).map((level) => indicator(count, level));
      return own.flatMap((weights) => combinations.map((others) => new Map([...others, [variable, weights]])));
    },
    [new Map<string, number[]>()],
  );
}

function weightOn({ entries }: Column, weights: ReadonlyMap<string, readonly number[]>): number {
  let result = 1;
  for (const [variable, own] of weights) {
    const entry = entries.get(variable);
    result *= entry ? sum(own.map((weight, level) => weight * entry[level])) : sum(own);
  }
  for (const [variable, entry] of entries) if (!weights.has(variable)) result *= sum(entry) / entry.length;
  return Math.abs(result) < 1e-13 ? 0 : result;
}

/** The combinations of `rows` that are estimable, by elimination on their gaps. */
function estimablePart(model: Model, rows: readonly Weights[]): Weights[] {
  const { aliases } = dataReferenceOf(model, "A type III test");
  return indices(aliases?.relations.length ?? 0).reduce(
    (left, d) => {
      const gaps = left.map((row) => aliasGaps(aliases, row)[d]);
      const pivot = gaps.reduce((best, gap, i) => (Math.abs(gap) > Math.abs(gaps[best]) ? i : best), 0);
      if (!gaps[pivot]) return left;
      const cleared = left.map((row, i) => row.map((weight, j) => weight - (gaps[i] / gaps[pivot]) * left[pivot][j]));
      return cleared.filter((_, i) => i !== pivot);
    },
    [...rows],
  );
}

function independent(rows: readonly Weights[], width: number): Weights[] {
  const sizeable = rows.filter((row) => row.subarray(0, width).some((weight) => Math.abs(weight) > 1e-10));
  if (sizeable.length < 2) return sizeable;
  const { dropped } = new Cholesky(outerProduct(fromRows(sizeable.map((row) => [...row.subarray(0, width)]))), 1e-11);
  return sizeable.filter((_, i) => !dropped.includes(i));
}

export function typeThreeHypotheses(model: Model): Hypothesis[] {
  const { recipe, coefficients } = stateOf(model);
  const { aliases } = dataReferenceOf(model, "A type III test");
  const terms = [...recipe.fixed, ...(aliases?.terms ?? [])];
  const levelsOf = new Map(
    [...recipe.factors, ...(aliases?.factors ?? [])].map(({ variable, levels }) => [variable, levels]),
  );
  const columns = columnsOf(model, terms, levelsOf);
  const owners = terms.flatMap(({ variables, positions }) => positions.map(() => variables.join(":")));
  return recipe.fixed.flatMap((term) => {
    if (term.variables.length === 0) return [];
    const label = term.variables.join(":");
    const kinds = new Set(columns.flatMap(({ covariates }, j) => (owners[j] === label ? [covariates] : [])));
    const all = [...kinds].flatMap((kind) => {
      const rows = levelWeights(term, levelsOf).map((weights) =>
        Float64Array.from(columns, (column) => (column.covariates === kind ? weightOn(column, weights) : 0)),
      );
      // Cells with no margins, as in 1 + a:b, are tested against each other and not against zero.
      const spansConstant = rows.length > 1 && !term.contrasts.includes(true);
      const hasConstant = columns.some(({ covariates, entries }) => covariates === kind && entries.size === 0);
      return spansConstant && hasConstant
        ? rows.slice(1).map((row) => row.map((weight, j) => weight - rows[0][j]))
        : rows;
    });
    const estimable = estimablePart(model, all);
    return { term: label, rows: independent(estimable, coefficients.length), isReduced: estimable.length < all.length };
  });
}
