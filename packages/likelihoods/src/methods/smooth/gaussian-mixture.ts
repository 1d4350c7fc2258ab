import { concatenate, dot, GlmmError, indices, refuseUnknownOptions, warning } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import {
  addProduct,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  scaled,
  scaleRows,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { maximize } from "@glmm-select/optimize";
import { conditionalEffects } from "../../driver/effects.js";
import { hasExtremeVariance } from "../../driver/extreme.js";
import { allowingForSpread } from "../../driver/spread.js";
import type { BlockEffects, Estimate, EstimateRequest, Likelihood } from "../../problem/likelihood.js";
import type { Problem } from "../../problem/problem.js";
import { refuseRelatedLevels } from "../../problem/refusals.js";
import { laplace } from "../laplace/laplace.js";
import { ClusterLikelihoods } from "../npml/clusters.js";
import { Overlap } from "../npml/support.js";
import { quadrature } from "../quadrature/quadrature.js";
import { Lattice } from "./basis.js";
import { SmoothObjective, type SmoothSetting } from "./density-objective.js";

/** The options of `gaussianMixture`. */
export interface GaussianMixtureOptions {
  /** The weight of the roughness penalty. By default it is chosen by its approximate marginal likelihood. */
  readonly smoothing?: number;
}

const LADDER = [1e6, 1e3, 100, 10, 1, 0.1];
/** Clusters times nodes. */
const MOST_ENTRIES = 4e7;
/** The curvature is renewed after this many quasi-Newton steps. */
const STEPS_PER_ROUND = 6;
const MOST_ROUNDS = 25;

interface Rung {
  readonly lambda: number;
  readonly x: Float64Array;
  readonly value: number;
  readonly converged: boolean;
  /** Of minus the Hessian. */
  readonly factor: Cholesky;
  /** The log of the marginal likelihood of lambda, up to a constant. */
  readonly evidence: number;
}

function refuseOtherModels(problem: Problem, { penalty, priorSd }: EstimateRequest): void {
  const [{ form, z }] = problem.blocks;
  if (penalty || priorSd !== undefined) {
    const cause = 'The likelihood "gaussian-mixture" takes no penalty on the terms.';
    throw new GlmmError("unsupported", cause, "Select the terms under normal effects, and fit the chosen formula.");
  }
  if (problem.blocks.length > 1 || z.columns > 2 || form.df < (form.size * (form.size + 1)) / 2) {
    const cause = 'The likelihood "gaussian-mixture" takes one random term, with one or two unstructured effects.';
    throw new GlmmError("unsupported", cause, "Write (1 | g) or (x | g).");
  }
  refuseRelatedLevels(problem, "A smooth density");
}

function overlapOf(problem: Problem): Overlap {
  try {
    return new Overlap(problem);
  } catch (error) {
    if (!(error instanceof GlmmError)) throw error;
    const cause =
      "A smooth density leaves the mean of the random effects free, so each of them needs its fixed effect.";
    throw new GlmmError("unsupported", cause, error.hint);
  }
}

/** The lattice, in the coordinates in which the normal fit's effects are standard. */
function settingOf(problem: Problem, normal: Estimate, root: Dense, overlap: Overlap): SmoothSetting {
  const { fixed, family } = normal.parameters;
  const [clusters, q] = [new ClusterLikelihoods(problem), root.rows];
  const { z, grouping } = clusters.block;
  const lattice = new Lattice(q);
  const [{ modes }] = normal.effects ?? conditionalEffects(problem, normal.parameters);
  clusters.setParameters(fixed, family);
  const own = clusters.atOwn(Matrix.zeros(clusters.count), toMatrix(modes));
  const squares = addProduct(Matrix.zeros(z.rows, q), 1, z, toMatrix(root));
  const nodes = indices(q).map((j) => {
    const column = squares.column(j);
    const { values } = grouping.sum(own, scaleRows(column, column, column), clusters.weight);
    return lattice.nodes(values.reduce((most, value) => Math.max(most, value), 0));
  });
  if (nodes.reduce((count, { length }) => count * length, clusters.count) > MOST_ENTRIES) {
    const cause = `A smooth density for these ${clusters.count} groups needs a grid of ${nodes.map(({ length }) => length).join(" by ")} nodes for each.`;
    throw new GlmmError("too-large", cause, 'Keep one random effect, or use the likelihood "npml".');
  }
  const free = indices(fixed.length).filter((j) => !overlap.pivots.includes(j));
  return { clusters, lattice, root, nodes, frozen: fixed, free, familyCount: family.length };
}

function climb(objective: SmoothObjective, start: Float64Array, lambda: number, onStep: () => void): Rung {
  objective.lambda = lambda;
  const options = { tolerance: 1e-7, maxIterations: STEPS_PER_ROUND, onIteration: onStep };
  let found = maximize(objective, start, options);
  for (let round = 1; round < MOST_ROUNDS && !found.converged; round++) found = maximize(objective, found.x, options);
  const factor = new Cholesky(objective.curvature(), 1e-15);
  const converged = found.converged && factor.dropped.length === 0;
  const evidence = found.value + (objective.setting.lattice.rank * Math.log(lambda) - factor.logDeterminant()) / 2;
  return { lambda, x: found.x, value: found.value, converged, factor, evidence };
}

/** Each group's posterior mean and covariance, about the density's mean. */
function posteriorMoments({ nodePosterior, points }: SmoothObjective, mean: Float64Array): BlockEffects {
  const q = mean.length;
  const average = (columns: number, entry: (g: number, j: number) => number): Dense =>
    toDense(
      addProduct(
        Matrix.zeros(nodePosterior.rows, columns),
        1,
        nodePosterior,
        toMatrix(dense(points.length, columns, entry)),
      ),
    );
  const centred = (g: number, j: number): number => points[g][j] - mean[j];
  const modes = average(q, centred);
  const second = average(q * q, (g, e) => centred(g, e % q) * centred(g, Math.floor(e / q)));
  const covariance = (i: number, e: number): number =>
    at(second, i, e) - at(modes, i, e % q) * at(modes, i, Math.floor(e / q));
  return { modes, covariances: dense(modes.rows, q * q, covariance) };
}

function describeRung(objective: SmoothObjective, overlap: Overlap, rung: Rung, iterations: number): Estimate {
  const { clusters, lattice, root, free, familyCount } = objective.setting;
  objective.lambda = rung.lambda;
  objective.evaluate(rung.x, new Float64Array(rung.x.length));
  const { fixed, family } = objective.unpack(rung.x);
  const { weights, first } = objective;
  const [p, q, { form }] = [fixed.length, root.rows, clusters.block];
  const knots = outerProduct(lattice.means(), root);
  const mean = crossProduct(knots, { rows: lattice.cells, columns: 1, values: weights }).values;
  const means = dense(lattice.cells, q, (k, j) => at(knots, k, j) - mean[j]);
  const within = scaled(root, lattice.width);
  const spread = dense(q, lattice.cells + q, (j, k) =>
    k < lattice.cells ? at(means, k, j) * Math.sqrt(weights[k]) : at(within, j, k - lattice.cells),
  );

  const inverse = rung.factor.inverse();
  let edf = rung.x.length;
  objective.forEachPenaltyEntry((entry, value) => {
    edf -= inverse.values[entry] * value;
  });
  // The reported coefficients include the density's mean, and so does their covariance.
  const size = familyCount > 0 ? p + form.parameterCount + familyCount : p;
  const jacobian = dense(size, rung.x.length, (row, i) =>
    Number(i < free.length ? row === free[i] : i < first && row === size - first + i),
  );
  const shifts = outerProduct(overlap.transform, means);
  for (const cell of indices(lattice.cells).filter((k) => k !== lattice.centre))
    for (let j = 0; j < p; j++)
      jacobian.values[j + objective.coordinateOf(cell) * size] = weights[cell] * at(shifts, j, cell);

  const onEdge = dot(
    weights,
    indices(lattice.cells).map((cell) => Number(lattice.isOnEdge(cell))),
  );
  const message = `The outermost knots hold ${(100 * onEdge).toFixed(1)}% of the density, as when many groups have a single outcome. The sd of the random effects and their fixed effects, the intercept too, then depend on the knots. The other coefficients hold.`;
  return {
    parameters: { fixed: overlap.join(fixed, mean), covariance: [form.nearest(outerProduct(spread))], family },
    logLik: objective.logLik,
    converged: rung.converged,
    iterations,
    vcov: rung.converged ? outerProduct(product(jacobian, inverse), jacobian) : null,
    effects: [posteriorMoments(objective, mean)],
    rowScores: null,
    mixture: {
      masses: Array.from(weights),
      means,
      loadings: indices(lattice.cells).map(() => within),
      posterior: toDense(objective.cellPosterior),
      df: edf - first - q,
    },
    diagnostics: { smoothing: rung.lambda, penalizedLogLik: rung.value, logEvidence: rung.evidence },
    warnings: onEdge > 0.01 ? [warning("unbounded-mass-point", message)] : [],
  };
}

function estimateSmooth(problem: Problem, request: EstimateRequest, smoothing: number | undefined): Estimate {
  const overlap = overlapOf(problem);
  const normal = (problem.family.normal ? laplace() : quadrature()).estimate(problem, { report: request.report });
  const { fixed, covariance, family } = normal.parameters;
  const root = new Cholesky(outerProduct(problem.blocks[0].form.loadings(covariance[0]))).lower;
  const least = 0.01 * predictorScale(problem.family, family);
  const hasNoSpread = indices(root.rows).some((j) => at(root, j, j) < least);
  if (normal.divergent || hasNoSpread || hasExtremeVariance(problem, normal.parameters)) {
    const message = "The normal fit is degenerate, so there is no density to estimate. This is the normal fit.";
    return { ...normal, warnings: [...normal.warnings, warning("weakly-identified", message)] };
  }

  const objective = new SmoothObjective(settingOf(problem, normal, root, overlap));
  const { lattice, free } = objective.setting;
  const logWeights = lattice.normalLogWeights().filter((_, cell) => cell !== lattice.centre);
  const ladder = smoothing === undefined ? LADDER : [...LADDER.filter((lambda) => lambda > smoothing), smoothing];
  let [x, iterations] = [concatenate([free.map((j) => fixed[j]), family, logWeights]), 0];
  // The evidence can have several peaks, so the whole ladder is scanned.
  const rungs = ladder.map((lambda, k) => {
    const rung = climb(objective, x, lambda, () => {
      iterations++;
      request.report?.("smoothing", k, ladder.length);
    });
    x = rung.x;
    return rung;
  });
  const settled = rungs.filter(({ converged }) => converged).sort((a, b) => b.evidence - a.evidence);
  const chosen = smoothing === undefined ? (settled[0] ?? rungs[0]) : rungs[rungs.length - 1];
  const estimate = describeRung(objective, overlap, chosen, iterations);
  // A density that is rougher than the data support can follow single groups, as mass points do.
  return settled[0] && chosen.lambda < settled[0].lambda ? allowingForSpread(problem, estimate, normal) : estimate;
}

/** A smooth density for one or two random effects: the penalized Gaussian mixture of Komárek and Lesaffre (2008). */
export function gaussianMixture(options: GaussianMixtureOptions = {}): Likelihood {
  refuseUnknownOptions("gaussianMixture", options, ["smoothing"]);
  const { smoothing } = options;
  if (smoothing !== undefined && !(typeof smoothing === "number" && smoothing >= 1e-3 && smoothing <= 1e8)) {
    throw new GlmmError("invalid-option", `smoothing is ${smoothing}.`, "Give a number from 0.001 to 1e8.");
  }
  return {
    name: "gaussian-mixture",
    reml: false,
    keepsOrigin: true,
    capabilities: { effects: "smooth" },
    estimate(problem, request = {}) {
      if (problem.blocks.length === 0) return laplace().estimate(problem, request);
      refuseOtherModels(problem, request);
      return withWorkspace(() => estimateSmooth(problem, request, smoothing));
    },
  };
}
