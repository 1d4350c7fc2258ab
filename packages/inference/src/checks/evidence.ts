import { indices, rowsWhere, take } from "@glmm-select/core";
import { predictorScale, traitsOf } from "@glmm-select/families";
import { columnsOf, type Design, withoutCentre } from "@glmm-select/formula";
import { LaplaceObjective, type Parameters, pack } from "@glmm-select/likelihoods";
import {
  addGram,
  addProduct,
  affine,
  at,
  Cholesky,
  type Dense,
  type Grouping,
  inner,
  Matrix,
  toDense,
  toMatrix,
  total,
} from "@glmm-select/linalg";
import { isHashed, type Model, prepare, repeatsOf } from "@glmm-select/model";
import type { Source } from "../options.js";
import { hasRobustErrors } from "../robust/clusters.js";
import type { Remedy } from "./verdict.js";

/** A grouping factor whose levels are independent. */
export interface Factor {
  readonly group: string;
  readonly grouping: Grouping;
  /** The rows of each level. */
  readonly counts: Float64Array;
  /** The names of the columns that have an effect on it. */
  readonly effects: ReadonlySet<string>;
}

/** A fit as the checks read it, alive in one workspace. Its matrices have the problem's rows, which are sorted. */
export interface Evidence {
  readonly model: Model;
  /** Whether only the checks that fail are wanted, at little cost. */
  readonly isThrifty: boolean;
  readonly design: Design;
  readonly parameters: Parameters;
  readonly objective: LaplaceObjective;
  /** The design's row that each of the problem's is. */
  readonly order: Int32Array;
  readonly ones: Matrix;
  readonly factors: readonly Factor[];
  /** How many times each row counts, unless each counts once. */
  readonly repeats: Float64Array | null;
  /** The size of a notable change in the predictor. */
  readonly scale: number;
  /** C, where C C' is the covariance of the coefficients. */
  readonly root: Dense;
  /** The design's coefficients are this times the problem's. */
  readonly fixedTransform: Dense;
  /** The derivative of Laplace's approximation in the problem's coefficients. */
  readonly fixedScores: Float64Array;
  /** V^-1 X C */
  readonly projected: Matrix;
  /** A H^-1 for each of the system's factors. */
  readonly inverseRows: readonly Matrix[];
  /** The variance of each row's random part, given the data. */
  readonly variances: Float64Array;
  /** The problem's columns that are the design's centred and scaled, by the design's values. */
  readonly standardized: ReadonlyMap<Float64Array, Matrix>;
}

function factorsOf({ random }: Design, { problem }: LaplaceObjective, ones: Matrix): Factor[] {
  const factors = new Map<Grouping, Factor>();
  for (const [b, block] of random.entries()) {
    const { grouping } = problem.blocks[b];
    if (grouping.prior || isHashed(block) || grouping.levels === grouping.index.length) continue;
    const names = block.terms.flatMap(({ columns }) => columns.map(({ name }) => withoutCentre(name)));
    const effects = new Set([...(factors.get(grouping)?.effects ?? []), ...names]);
    const counts = grouping.sum(Matrix.zeros(grouping.levels), ones, ones).toArray();
    factors.set(grouping, { group: block.group, grouping, counts, effects });
  }
  return [...factors.values()];
}

function standardizedColumns({ fixed }: Design, x: Matrix, transform: Dense): Map<Float64Array, Matrix> {
  const isStandard = (j: number): boolean =>
    indices(j).every((i) => at(transform, i, j) === 0 || (i === 0 && fixed[0].variables.length === 0)) &&
    Math.abs(total(x.column(j))) < 1e-9 * x.rows;
  return new Map(columnsOf(fixed).flatMap(({ values }, j) => (isStandard(j) ? [[values, x.column(j)]] : [])));
}

/** Null where random effects in a further part stack the rows, or where there are no modes at the estimate. */
export function gatherEvidence(
  model: Model,
  { design: given, settings, estimate }: Source,
  isThrifty: boolean,
): Evidence | null {
  const { design, problem, order, fixedTransform } = prepare(given, settings);
  if (problem.x.rows !== design.rows.length || problem.blocks.some(({ predictor }) => predictor)) return null;
  const { parameters } = estimate;
  const objective = new LaplaceObjective(problem, 1e-8);
  const packed = pack(parameters);
  const gradient = new Float64Array(packed.length);
  if (!Number.isFinite(objective.evaluate(packed, gradient))) return null;
  const { rows, columns: p } = problem.x;
  const weighted = objective.marginalWeighted();
  const root = new Cholesky(toDense(addGram(Matrix.zeros(p, p), 1, problem.x, weighted))).inverseRoot();
  const { system } = objective;
  const ones = Matrix.filled(rows, 1);
  const { inverseRows, variances } = system.rowVariances(rows);
  return {
    model,
    isThrifty,
    design,
    parameters,
    objective,
    order: order ?? rowsWhere(rows, () => true),
    ones,
    factors: factorsOf(design, objective, ones),
    repeats: repeatsOf(problem.family, problem.observations),
    // A response on the real line has units, whatever its family, and its weight is about one over its variance.
    scale:
      traitsOf(problem.family).support === "real"
        ? Math.sqrt(rows / inner(objective.modes.weigh(Matrix.zeros(rows), ones), ones))
        : predictorScale(problem.family, parameters.family),
    root,
    fixedTransform,
    fixedScores: gradient.subarray(0, p),
    projected: addProduct(Matrix.zeros(rows, p), 1, weighted, toMatrix(root)),
    inverseRows,
    variances: variances.toArray(),
    standardized: standardizedColumns(design, problem.x, fixedTransform),
  };
}

/** A column of the design in the problem's order, with mean 0 and mean square 1, or all zero if it is constant. It is not to be written to. */
export function standardColumn({ order, standardized }: Evidence, values: Float64Array): Matrix {
  const known = standardized.get(values);
  if (known) return known;
  const column = Matrix.from(take(values, order));
  affine(column, 1, column, -total(column) / column.rows);
  affine(column, 1 / (Math.sqrt(inner(column, column) / column.rows) || Infinity), column);

  return column;
}

/** The share of a standard column's variance that lies between the levels, and each level's mean. */
export function levelMeans(
  { ones }: Evidence,
  { grouping, counts }: Factor,
  column: Matrix,
): { share: number; means: Matrix } {
  const sums = grouping.sum(Matrix.zeros(grouping.levels), ones, column);
  const means = Matrix.from(sums.values.map((value, k) => value / (counts[k] || 1)));
  return { share: inner(means, sums) / column.rows, means };
}

/** What to say of the standard errors, where they are in doubt and robust ones can be had. */
export function robustAdvice(model: Model): string {
  return hasRobustErrors(model) ? ' For standard errors that allow for it, use test: "robust".' : "";
}

export function robustRemedies(model: Model): Remedy[] {
  return hasRobustErrors(model) ? [{ test: "robust" }] : [];
}
