// The factor by which misfit inflates each fixed term's likelihood ratio: the variance of its score, over the model's.
import { sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addProduct,
  Cholesky,
  inner,
  Matrix,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { excessOf, GroupedScores, rowSpread, type Spread } from "@glmm-select/model";
import type { Local } from "../refine/local.js";
import { groupingsOf } from "../space/information.js";
import { FIXED, type Inflation } from "../space/space.js";

/** In standard deviations: a test at 1%. */
export const CLEAR = 2.33;
/** A smaller factor moves a standard error by less than a tenth. */
export const NOTABLE = 1.2;

/** More candidates than this, or more entries of theirs, are measured only if the model's own terms give cause. */
const MANY = 100;
const MANY_ENTRIES = 2e6;

function pooled(spreads: readonly Spread[]): Spread {
  const df = sum(spreads.map((spread) => spread.df));
  return { ratio: df > 0 ? sum(spreads.map(({ ratio, df: own }) => ratio * own)) / df : 1, df };
}

/**
 * For the rows and then for each grouping factor, the spread of every fixed candidate's score. Each column is first
 * cleared of the model's other columns.
 */
function spreadsAt(
  { space, support, parameters, objective, rows: own }: Local,
  ids: readonly number[],
  repeats: Float64Array | null,
): Spread[][] {
  const { problem, system, modes } = objective;
  const [all, p] = [own.fixed, problem.x.columns];
  const weighted = objective.marginalWeighted();
  const inverse = toMatrix(new Cholesky(toDense(addGram(Matrix.zeros(p, p), 1, problem.x, weighted))).inverse());
  // Where every column asked for is the model's own, the pass over all the candidates is not needed.
  const regression = Matrix.zeros(p, all.columns);
  if (ids.some((id) => !support.members.includes(id))) {
    addProduct(regression, 1, inverse, addCrossProduct(Matrix.zeros(p, all.columns), 1, weighted, all));
  }
  const factors = groupingsOf(space).flatMap((grouping) =>
    grouping.prior || grouping.levels === space.rows.count
      ? []
      : new GroupedScores(objective, parameters, own.grouping(grouping)),
  );
  const [z, scratch] = [Matrix.zeros(all.rows), Matrix.zeros(all.rows)];

  const ofColumn = (column: number): Spread[] => {
    const position = support.fixedColumns.indexOf(column);
    if (position >= 0) addProduct(z.clear(), 1, problem.x, inverse.column(position));
    else addProduct(z.set(all.column(column)), -1, problem.x, regression.column(column));
    const rows = rowSpread(objective, z, repeats);
    const information = factors.length > 1 ? inner(z, system.solveMarginal(scratch.set(z), modes.weights)) : Infinity;
    const grouped = factors.map((scores) => {
      const { ratio, df, information: alone } = scores.spread(z, rows.kurtosis);
      // Where another factor's effects hold most of a coefficient's variance, this one's misfit adds that much less.
      const share = Math.min(1, information / alone) || 0;
      return { ratio: 1 + (ratio - 1) * share, df };
    });
    return [rows, ...grouped];
  };

  const byTerm = ids.map((id) => space.candidates[id].columns.map(ofColumn));
  return [null, ...factors].map((_, f) => byTerm.map((columns) => pooled(columns.map((spreads) => spreads[f]))));
}

/** What the terms have in common, once those that stand clearly above their median are set aside. */
function sharedOf(spreads: readonly Spread[]): number {
  const measured = spreads.filter(({ df }) => df >= 1).sort((a, b) => a.ratio - b.ratio);
  if (measured.length === 0) return 1;
  const median = Math.max(1, measured[(measured.length - 1) >> 1].ratio);
  const common = pooled(measured.filter((spread) => excessOf(spread, median) <= CLEAR));
  return common.ratio > NOTABLE && excessOf(common) > CLEAR ? common.ratio : 1;
}

function isSuspect(spreads: readonly Spread[]): boolean {
  return excessOf(pooled(spreads)) > 1 || spreads.some((spread) => excessOf(spread) > CLEAR);
}

/** Each ratio has few degrees of freedom, so a term gets its own only where that is clearly above the shared one. */
export function measureInflation(local: Local, repeats: Float64Array | null): Inflation {
  const { space, support } = local;
  const ids = space.candidates.flatMap(({ block, isForced }, id) => (block === FIXED && !isForced ? [id] : []));
  const terms = new Map<number, number>();
  let shared = 1;
  const measured = withWorkspace(() => {
    const members = ids.filter((id) => support.members.includes(id));
    const isCheap = ids.length <= MANY && ids.length * space.rows.count <= MANY_ENTRIES;
    return isCheap || spreadsAt(local, members, repeats).some(isSuspect) ? spreadsAt(local, ids, repeats) : [];
  });
  for (const spreads of measured) {
    const common = sharedOf(spreads);
    shared = Math.max(shared, common);
    for (const [k, spread] of spreads.entries()) {
      const isOwn = spread.ratio > NOTABLE * common && excessOf(spread, common) > CLEAR;
      const ratio = Math.max(isOwn ? spread.ratio : common, terms.get(ids[k]) ?? 1);
      if (ratio > 1) terms.set(ids[k], ratio);
    }
  }
  return { terms, shared };
}
