// Lai, Huang and Lee (2012): an adaptive group lasso on the fixed terms, and then a pruning of the random ones.

import { GlmmError, indices } from "@glmm-select/core";
import type { Outcome } from "../outcome.js";
import { givenWeights } from "../path/pilot.js";
import { followSchedule, geometricGrid } from "../path/schedule.js";
import { bestOf } from "../path/walk.js";
import { Search } from "../search.js";
import { FIXED, type Space } from "../space/space.js";
import { membersWithout, type Support, supportOf } from "../space/support.js";
import { norm } from "./descent.js";
import { requireLinear } from "./effective-size.js";
import { type AdditiveFit, AdditiveSolver, weakestRandomTerm } from "./solver.js";

const LAMBDAS = 15;
const DEPTH = 0.01;
/** At most this many of the largest terms are tried without a penalty. */
const MOST_FREED = 20;

function lambdasOf(lambda: number, weights: Float64Array): AdditiveFit["lambdas"] {
  return { fixed: lambda, random: 0, weights };
}

/** From the lambda at which the first penalized term enters, down to a hundredth of it or to `last`. */
function followPath(
  solver: AdditiveSolver,
  weights: Float64Array,
  random: Support,
  last: number | null,
  from?: AdditiveFit,
): AdditiveFit[] {
  const { groups, search } = solver;
  const bare = solver.solve(lambdasOf(Infinity, weights), random, from);
  const entries = groups.map(({ id }, g) =>
    weights[id] > 0 && norm(bare.beta[g]) === 0 ? bare.scoreNorms[g] / weights[id] : 0,
  );
  const top = entries.reduce((a, b) => Math.max(a, b), 0);
  const first = { ...bare, lambdas: lambdasOf(Math.max(top, last ?? 0), weights) };
  if (top <= (last ?? 0)) return [first];
  const grid = geometricGrid(top, DEPTH ** (1 / (LAMBDAS - 1)), LAMBDAS).slice(1);
  const schedule = last === null ? grid : [...grid.filter((own) => own > last), last];
  const advance = (lambda: number, steps: readonly AdditiveFit[]): AdditiveFit | null => {
    const step = solver.solve(lambdasOf(lambda, weights), random, steps.at(-1) ?? first);
    if (step.score < Infinity) return step;
    if (last === null) return null;
    const cause = `At lambda ${lambda.toPrecision(3)} the model already has too many coefficients for its rows.`;
    throw new GlmmError("too-many-terms", cause, "Give a larger lambda.");
  };
  return [first, ...followSchedule(schedule, search.space.plan.settings.report, { advance })];
}

/** The weights 1 / |b| - nu for each nu on offer. A term whose pilot estimate is 1 / nu or more goes unpenalized. */
function adaptedWeights(
  { groups }: AdditiveSolver,
  given: Float64Array,
  pilot: AdditiveFit,
  tunesNu: boolean,
): Float64Array[] {
  const inverses = given.map(() => 0);
  for (const [g, { id }] of groups.entries())
    inverses[id] = pilot.random.members.includes(id) ? 0 : 1 / norm(pilot.beta[g]);
  const offered = inverses.filter((inverse, id) => inverse > 0 && inverse < Infinity && given[id] > 0).sort();
  return [0, ...offered.slice(0, tunesNu ? MOST_FREED : 0)].map((nu) =>
    given.map((weight, id) => (weight === 0 || weight === Infinity ? weight : weight * Math.max(0, inverses[id] - nu))),
  );
}

function prune(solver: AdditiveSolver, start: AdditiveFit): AdditiveFit {
  const { space } = solver.search;
  for (let best = start; ; ) {
    const weakest = weakestRandomTerm(solver.search, best);
    if (weakest === undefined) return best;
    const left = membersWithout(space, best.random, [weakest]).filter((id) => space.candidates[id].block !== FIXED);
    const smaller = solver.solve(best.lambdas, supportOf(space, left, best.random.ranks), best);
    // A variance of zero leaves the score as it was, up to the tolerance of the fits.
    if (!(smaller.score <= best.score + 1e-3)) return best;
    best = smaller;
  }
}

export function searchAdditive(space: Space): Outcome {
  const { plan, candidates, rows } = space;
  requireLinear(rows.response, "The additive search");
  const search = new Search(space);
  const solver = new AdditiveSolver(search);
  const members = indices(candidates.length).filter((id) => candidates[id].block !== FIXED);
  const random = supportOf(
    space,
    members,
    space.blocks.map(({ basis }) => basis.kept.length),
  );
  const given = givenWeights(space);
  const tune = (
    choices: readonly Float64Array[],
    lambda: number | null,
    from?: AdditiveFit,
  ): { path: AdditiveFit[]; step: AdditiveFit } =>
    bestOf(
      choices.map((weights) => {
        const path = followPath(solver, weights, random, lambda, from);
        const step = lambda === null ? bestOf(path) : path[path.length - 1];
        return { path, step, score: step.score };
      }),
    );

  const { pilot = "lasso", stages = 2 } = plan.options;
  const pilotLambda = pilot === "lasso" ? null : pilot === "full" ? 0 : pilot;
  let tuned = tune([given], plan.penalty.adaptive ? pilotLambda : plan.lambda);
  for (let stage = 1; plan.penalty.adaptive && stage < stages; stage++) {
    tuned = tune(adaptedWeights(solver, given, tuned.step, plan.lambda === null), plan.lambda, tuned.step);
  }
  const step = plan.lambda === null ? prune(solver, tuned.step) : tuned.step;
  return { search, path: tuned.path, step, chosen: step.fitted, score: step.score, isSolved: true };
}
