// Cluster-robust errors, which hold however the rows within an outermost group vary and depend on each other.
import { GlmmError, indices, take } from "@glmm-select/core";
import { observationsOn } from "@glmm-select/families";
import { type Estimate, LaplaceObjective, type Problem, pack } from "@glmm-select/likelihoods";
import {
  addGram,
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  Grouping,
  groupStarts,
  Matrix,
  orderByGroup,
  outerProduct,
  product,
  submatrix,
  toDense,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { fixedContrasts, type Model, prepare } from "@glmm-select/model";
import { sourceOf } from "../options.js";
import type { Reference } from "../tests/reference.js";
import { hasRobustErrors, outermostTerm } from "./clusters.js";
import { wishartFreedom } from "./freedom.js";
import { type Piece, scaledRows, symmetricPiece, whitenedPiece } from "./pieces.js";

/** With more random effects than this in one cluster, the symmetric adjustment's eigenvalues would take too long. */
const MOST_EFFECTS = 200;

/** The problem of one cluster's rows, in the caller's workspace. */
function problemOn(problem: Problem, rows: Int32Array): Problem {
  const cut = (source: Matrix): Matrix => {
    const result = Matrix.zeros(rows.length, source.columns);
    for (let j = 0; j < source.columns; j++) result.column(j).values.set(take(source.column(j).values, rows));
    return result;
  };
  const groupings = new Map<Grouping, Grouping>();
  const renumbered = (whole: Grouping): Grouping => {
    const levels = new Map<number, number>();
    const index = rows.map((row) => levels.get(whole.index[row]) ?? levels.set(whole.index[row], levels.size).size - 1);
    const own = groupings.get(whole) ?? new Grouping(index, levels.size);
    groupings.set(whole, own);
    return own;
  };
  const observations = observationsOn(problem.observations, rows);
  return {
    ...problem,
    observations,
    conditional: problem.family.bind(observations),
    offset: problem.offset && cut(problem.offset),
    x: cut(problem.x),
    blocks: problem.blocks.map(({ grouping, z, form }) => ({ grouping: renumbered(grouping), z: cut(z), form })),
  };
}

function informationOf(objective: LaplaceObjective): Dense {
  const { x } = objective.problem;
  return toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, objective.marginalWeighted()));
}

/** A cluster's piece, and its score in every parameter. `root` takes the coefficients to units of their errors. */
function clusterPart(
  problem: Problem,
  { parameters }: Estimate,
  root: Dense,
): { piece: Piece; gradient: Float64Array } {
  const [objective, packed] = [new LaplaceObjective(problem), pack(parameters)];
  const gradient = new Float64Array(packed.length);
  if (!Number.isFinite(objective.evaluate(packed, gradient))) {
    throw new GlmmError("unsupported", "A group's likelihood is not finite at the estimates.", "Use another test.");
  }
  const piece =
    problem.family.normal && objective.system.size <= MOST_EFFECTS
      ? symmetricPiece(scaledRows(objective, root), root.columns)
      : whitenedPiece(
          crossProduct(root, product(informationOf(objective), root)),
          apply(transpose(root), gradient.subarray(0, root.rows)),
        );
  return { piece, gradient };
}

export function robustReference(model: Model): Reference {
  const { design, settings, estimate } = sourceOf(model, 'The test "robust"');
  const top = outermostTerm(design);
  if (!top || !hasRobustErrors(model) || top.levels.length < 2) {
    const cause =
      'The test "robust" needs independent groups: one grouping factor, or nested ones, with normal effects.';
    throw new GlmmError("unsupported", cause, "For crossed factors or none, use another test, or bootstrap.");
  }
  return withWorkspace(() => {
    const prepared = prepare(design, settings);
    const { problem, order } = prepared;
    const [p, count] = [problem.x.columns, top.levels.length];
    const factor = new Cholesky(withWorkspace(() => informationOf(LaplaceObjective.at(problem, estimate.parameters))));
    const root = factor.inverseRoot();
    const index = order ? order.map((row) => top.index[row]) : top.index;
    const [rows, starts] = [orderByGroup(index, count), groupStarts(index, count)];
    const parts = indices(count).map((k) =>
      withWorkspace(() => clusterPart(problemOn(problem, rows.subarray(starts[k], starts[k + 1])), estimate, root)),
    );

    // In a linear model the coefficients are orthogonal to the variances. In any other, the variances' scores move them.
    const bread = problem.family.normal || !estimate.vcov ? outerProduct(root) : estimate.vcov;
    const scores = dense(bread.rows, count);
    for (const [k, { piece, gradient }] of parts.entries()) {
      scores.values.set(gradient.subarray(0, bread.rows), k * bread.rows);
      scores.values.set(apply(factor.lower, piece.score), k * bread.rows);
    }
    // At the maximum of another likelihood than Laplace's, its scores do not add up to zero.
    for (let j = 0; j < bread.rows && !problem.family.normal; j++) {
      const mean = parts.reduce((total, { gradient }) => total + gradient[j], 0) / count;
      for (let k = 0; k < count; k++) scores.values[j + k * bread.rows] -= mean;
    }
    const { coordinates, jacobian } = fixedContrasts(prepared, estimate);
    const influence = product(jacobian, product(submatrix(bread, coordinates, indices(bread.rows)), scores));
    const toUnits = product(
      dense(jacobian.rows, p, (i, j) => at(jacobian, i, j)),
      root,
    );
    const pieces = parts.map(({ piece }) => piece);
    return {
      vcov: outerProduct(influence),
      calibrate(contrast) {
        const measured = wishartFreedom(pieces, transpose(product(contrast, toUnits)));
        // A contrast of thresholds alone is in no cluster's columns.
        const freedom = Number.isNaN(measured) && jacobian.columns > p ? count - 1 : measured;
        const df = freedom - contrast.rows + 1;
        return { df, scale: df / freedom };
      },
    };
  });
}
