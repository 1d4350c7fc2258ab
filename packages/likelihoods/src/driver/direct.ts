import { GlmmError, indices } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import { at, type Dense, dense, withWorkspace } from "@glmm-select/linalg";
import { blockNorm, type MaximizeOptions, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import { LaplaceObjective } from "../methods/laplace/approximation.js";
import type { Estimate, EstimateRequest, MarginalObjective } from "../problem/likelihood.js";
import { loadingsOf, type Problem, pack, unpack } from "../problem/problem.js";
import { maximizeToBoundary, type Survey, surveyOf } from "./boundary.js";
import { effectsOf } from "./effects.js";
import { isIterative, maximizeEstimated, solverDiagnostics } from "./estimated.js";
import { inverseInformation } from "./information.js";
import { withPrior } from "./prior.js";
import { canDiverge, divergentDirections, divergentInParts, echelon } from "./separation.js";
import { cautiousStart, startingValues } from "./start.js";

export function searchOptions({ penalty, rough, report, tolerance = 1e-10 }: EstimateRequest): MaximizeOptions {
  return {
    penalty,
    tolerance: rough ? 1e-3 : tolerance,
    maxIterations: rough ? 150 : 1000,
    onIteration: report && ((iteration) => report("fit", iteration)),
  };
}

export function refuseStart(): never {
  const hint = "Check the offset for huge values, or use the family's default link.";
  throw new GlmmError("no-start", "The likelihood is not finite at the starting values.", hint);
}

/** Climbs as the solver and the request need. A final fit without a penalty takes `toBoundary`, which handles variances near zero. */
export function climb(
  problem: Problem,
  { rough, penalty }: EstimateRequest,
  search: Parameters<typeof maximize>,
  toBoundary: () => Maximum,
): Maximum {
  if (isIterative(problem)) return maximizeEstimated(...search);
  return rough || penalty ? maximize(...search) : toBoundary();
}

/** The maximum of a function of the packed parameters. */
export function maximizeLikelihood(
  problem: Problem,
  request: EstimateRequest,
  objective: Objective,
  start: Float64Array,
  options: MaximizeOptions,
  survey?: Survey,
): Maximum {
  const scale = (x: Float64Array): number => predictorScale(problem.family, unpack(problem, x).family);
  const layout = { first: problem.x.columns, blocks: problem.blocks, scale, survey };
  return climb(problem, request, [objective, start, options], () =>
    maximizeToBoundary(objective, start, layout, options),
  );
}

/**
 * The divergent directions of a fit without random effects, on the columns that no penalty holds back at `fixed`. They
 * separate the rows whatever the effects are, so they serve a fit that stops too early to show its own.
 */
export function plainSeparation(problem: Problem, request: EstimateRequest, fixed: Float64Array): Dense | undefined {
  if (!canDiverge(problem, request)) return undefined;
  const held = new Set(
    (request.penalty?.blocks ?? []).flatMap(({ coordinates, derivative }) =>
      coordinates[0] < fixed.length && derivative(blockNorm(fixed, coordinates)) > 0 ? coordinates : [],
    ),
  );
  const free = indices(fixed.length).filter((j) => !held.has(j));
  const found = withWorkspace(() => {
    const plain = { ...problem, x: problem.x.pick(free), intercept: problem.intercept && free[0] === 0, blocks: [] };
    return free.length > 0 ? estimateDirectly(plain, {}, () => new LaplaceObjective(plain)).divergent : undefined;
  });
  return found && dense(fixed.length, found.columns, (i, j) => (held.has(i) ? 0 : at(found, free.indexOf(i), j)));
}

/** The estimate at a maximum of `likelihood` with the request's prior, which must have been evaluated there last. */
export function concludeEstimate(
  problem: Problem,
  request: EstimateRequest,
  likelihood: MarginalObjective,
  maximum: Maximum,
): Estimate {
  const { penalty, rough } = request;
  if (maximum.value === -Infinity && !rough) refuseStart();
  const objective = withPrior(likelihood, problem, request.priorSd);
  const parameters = unpack(problem, maximum.x);
  const estimate: Estimate = {
    parameters,
    logLik: maximum.value + objective.cost(maximum.x),
    converged: maximum.converged,
    iterations: maximum.iterations,
    rowScores: penalty ? likelihood.rowScores.toArray() : null,
    vcov: null,
    effects: null,
    warnings: [],
    ...(likelihood instanceof LaplaceObjective && maximum.value > -Infinity && solverDiagnostics(likelihood.system)),
  };
  if (maximum.value > -Infinity) request.inspect?.(likelihood, parameters);
  if (rough) return estimate;

  const local = likelihood instanceof LaplaceObjective ? likelihood : new LaplaceObjective(problem);
  if (local !== likelihood) local.evaluate(maximum.x, new Float64Array(maximum.x.length));
  const effects = effectsOf(local.system, loadingsOf(problem.blocks, parameters.covariance), local.modes.u);
  const divergent = canDiverge(problem, request)
    ? divergentDirections(local.problem, local.modes.score, local.modes.weight)
    : undefined;

  if (penalty) return { ...estimate, effects, divergent };
  const inParts = divergentInParts(local.problem, local.modes.eta, parameters.family);
  // With one coordinate of each endless direction held, the errors are those of the limiting model.
  const held = inParts && echelon(inParts).pivots.map((j) => maximum.x.length - inParts.rows + j);
  const vcov = inverseInformation(objective, maximum, problem.x.columns, held);
  return { ...estimate, effects, divergent, ...(inParts && { divergentInParts: inParts }), vcov };
}

/** Maximizes the log-likelihood that `build` makes, with standard errors from its observed information. */
export function estimateDirectly(problem: Problem, request: EstimateRequest, build: () => MarginalObjective): Estimate {
  const start = pack(request.start ?? startingValues(problem));
  return withWorkspace(() => {
    const likelihood = build();
    const objective = withPrior(likelihood, problem, request.priorSd);
    const survey = likelihood instanceof LaplaceObjective ? surveyOf(problem, request) : undefined;
    const maximumFrom = (from: Float64Array): Maximum =>
      maximizeLikelihood(problem, request, objective, from, searchOptions(request), survey);
    let maximum = maximumFrom(start);
    if (maximum.value === -Infinity && !request.start) maximum = maximumFrom(pack(cautiousStart(problem)));
    return concludeEstimate(problem, request, likelihood, maximum);
  });
}
