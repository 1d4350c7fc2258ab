import { GlmmError, refuseUnknownOptions, sum, type Warning, warning } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { concludeEstimate, searchOptions } from "../../driver/direct.js";
import { hasExtremeVariance, tamed } from "../../driver/extreme.js";
import { withPrior } from "../../driver/prior.js";
import type { Estimate, EstimateRequest, Likelihood, MarginalObjective } from "../../problem/likelihood.js";
import { type Parameters, type Problem, pack } from "../../problem/problem.js";
import { requireCount } from "../../problem/refusals.js";
import { IntegralObjective } from "../integral/integral-objective.js";
import { pilotFit, refinePilot } from "../integral/pilot.js";
import type { Domain, Rule } from "../integral/rule.js";
import { LaplaceObjective } from "../laplace/approximation.js";
import { laplace } from "../laplace/laplace.js";
import { Sampler } from "../monte-carlo/draws.js";
import { type RemlOptions, restrictIfAsked } from "../reml/restricted.js";
import { gridRule } from "./hermite.js";

/** The options of `quadrature`. */
export interface QuadratureOptions extends RemlOptions {
  /** Along each random effect. By default they are raised until the log-likelihood settles. */
  readonly nodes?: number;
}

const MOST_NODES = 200;
/** Rows times grid points: about two seconds for each evaluation. */
const MOST_WORK = 2e8;
/** The same for a grid that the user did not ask for. */
const MOST_DEFAULT_WORK = 2e7;
/** No grid settles where a variance runs to infinity, so the climb then ends sooner. */
const MOST_RUNAWAY_POINTS = 1000;
const LADDER = [3, 5, 7, 11, 15, 21, 31, 45, 65, 95, 135];
/** The change in log-likelihood from one rung to the next that ends the climb, and the one that earns a warning. */
const SETTLED = 5e-4;
const UNSETTLED = 0.05;
/** A search's nodes for 1, 2, 3 and 4 effects. For more, a fixed sample of points stands in for the grid. */
const SEARCH_NODES = [15, 7, 4, 3];
const SEARCH_POINTS = 64;
const STAND_IN_POINTS = 1024;

function dimensionOf({ blocks }: Problem): number {
  return sum(blocks.map(({ form }) => form.rank));
}

function workOf(problem: Problem, nodes: number): number {
  return problem.x.rows * nodes ** dimensionOf(problem);
}

function refuseGrid(problem: Problem, nodes: number): never {
  const dimension = dimensionOf(problem);
  const cause = `${nodes} nodes on each of ${dimension} random effects make a grid of ${nodes ** dimension} points, too many for ${problem.x.rows} rows.`;
  throw new GlmmError("too-large", cause, 'Use fewer nodes, a lower rank, or the likelihood "mcem".');
}

function onGrid(problem: Problem, nodes: number): IntegralObjective {
  return new IntegralObjective(problem, (domain) => gridRule(domain, nodes));
}

function estimateByRule(
  problem: Problem,
  request: EstimateRequest,
  start: Parameters,
  ruleFor: (domain: Domain) => Rule,
): Estimate {
  return withWorkspace(() => {
    const integral = new IntegralObjective(problem, ruleFor, request.rough);
    const objective = withPrior(integral, problem, request.priorSd);
    const maximum = refinePilot(problem, request, objective, pack(start), searchOptions(request));
    return concludeEstimate(problem, request, integral, maximum);
  });
}

/** The first rung from `least` that the next one confirms at `parameters`, or else the last that is affordable. */
function climb(
  problem: Problem,
  parameters: Parameters,
  least: number,
  mostWork: number,
): { nodes: number; change: number | null } {
  const x = pack(parameters);
  const valueAt = (nodes: number): number =>
    withWorkspace(() => onGrid(problem, nodes).evaluate(x, new Float64Array(x.length)));
  let [nodes, value] = [least, valueAt(least)];
  let change: number | null = null;
  for (const next of LADDER.filter((rung) => rung > least)) {
    if (workOf(problem, next) > MOST_WORK) break;
    const finer = valueAt(next);
    change = Math.abs(finer - value);
    if (change < SETTLED || workOf(problem, next) > mostWork) break;
    [nodes, value] = [next, finer];
  }
  return { nodes, change };
}

function gridDoubts(nodes: number, change: number | null): Warning[] {
  if (change !== null && change < UNSETTLED) return [];
  const finding =
    change === null
      ? "no finer grid is affordable to check it"
      : `another grid moves the log-likelihood by ${change.toPrecision(2)}`;
  const message = `The grid has ${nodes} nodes for each effect, and ${finding}. Raise nodes, or use the likelihood "mcem".`;
  return [warning("coarse-grid", message)];
}

function estimateOnGrid(
  problem: Problem,
  request: EstimateRequest,
  nodes: number,
  start = pilotFit(problem, request),
): Estimate {
  const estimate = estimateByRule(problem, request, start, (domain) => gridRule(domain, nodes));
  return { ...estimate, diagnostics: { nodes } };
}

function estimateUntilSettled(problem: Problem, request: EstimateRequest): Estimate {
  const pilotNodes = SEARCH_NODES[dimensionOf(problem) - 1];
  let start = pilotFit(problem, request);
  if (pilotNodes) start = estimateOnGrid(problem, { ...request, rough: true }, pilotNodes, start).parameters;
  const mostPoints = hasExtremeVariance(problem, start) ? MOST_RUNAWAY_POINTS : Infinity;
  const mostWork = Math.min(MOST_DEFAULT_WORK, mostPoints * problem.x.rows);
  start = tamed(problem, start);
  let { nodes } = climb(problem, start, dimensionOf(problem) > 2 ? 3 : 7, mostWork);
  for (;;) {
    const estimate = estimateOnGrid(problem, request, nodes, start);
    const check = climb(problem, estimate.parameters, nodes, mostWork);
    if (check.nodes === nodes) {
      const diagnostics = { nodes, ...(check.change !== null && { logLikError: check.change }) };
      return { ...estimate, diagnostics, warnings: gridDoubts(nodes, check.change) };
    }
    [start, nodes] = [tamed(problem, estimate.parameters), check.nodes];
  }
}

/** Adaptive Gauss-Hermite quadrature, for the effects of one grouping factor. */
export function quadrature(options: QuadratureOptions = {}): Likelihood {
  refuseUnknownOptions("quadrature", options, ["nodes", "reml", "remlMethod", "seed"]);
  const { nodes } = options;
  requireCount("nodes", nodes, 1, MOST_NODES);
  const sampler = new Sampler("quadrature");

  const estimateOnSample = (problem: Problem, request: EstimateRequest, points: number): Estimate =>
    estimateByRule(problem, request, pilotFit(problem, request), (domain) => sampler.sample(domain, points, 1));

  const ml: Likelihood = {
    name: "quadrature",
    reml: false,
    estimate(problem, request = {}) {
      if (problem.family.normal || problem.blocks.length === 0) return laplace().estimate(problem, request);
      if (problem.blocks.some(({ grouping }) => grouping !== problem.blocks[0].grouping)) {
        const hint = 'For nested or crossed factors, use the likelihood "mcem" or "mcla".';
        throw new GlmmError("unsupported", "Quadrature takes one grouping factor.", hint);
      }
      if (nodes === 1) return { ...laplace().estimate(problem, request), diagnostics: { nodes } };
      if (request.rough) {
        const most = SEARCH_NODES[dimensionOf(problem) - 1];
        if (!most) return estimateOnSample(problem, request, SEARCH_POINTS);
        return estimateOnGrid(problem, request, Math.min(nodes ?? most, most));
      }
      // A penalized fit starts with effects that will not stay, and must not be refused for their number.
      if (
        request.penalty &&
        !SEARCH_NODES[dimensionOf(problem) - 1] &&
        workOf(problem, nodes ?? 3) > MOST_DEFAULT_WORK
      ) {
        const message = `A grid on ${dimensionOf(problem)} random effects is too large, so ${STAND_IN_POINTS} sampled points stood in for it.`;
        return { ...estimateOnSample(problem, request, STAND_IN_POINTS), warnings: [warning("coarse-grid", message)] };
      }
      if (workOf(problem, nodes ?? 3) > MOST_WORK) refuseGrid(problem, nodes ?? 3);
      return nodes ? estimateOnGrid(problem, request, nodes) : estimateUntilSettled(problem, request);
    },
  };
  const objective = (problem: Problem, { diagnostics }: Estimate): MarginalObjective =>
    diagnostics ? onGrid(problem, diagnostics.nodes) : new LaplaceObjective(problem);
  return restrictIfAsked({ ml, isJoint: false, objective }, options);
}
