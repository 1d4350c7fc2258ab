import { aic } from "@glmm-select/criteria";
import type { Outcome } from "../outcome.js";
import { prune, refine } from "../refine/refine.js";
import { expectedDeviance } from "../scoring/expected.js";
import { type Fitted, Search } from "../search.js";
import { isRandom, type Space } from "../space/space.js";
import { supportOf } from "../space/support.js";
import { isAllowed, sizesAt } from "./costs.js";
import { followDownTo, followPath, followPathBack, followTwoStages } from "./path.js";
import { solveRelaxed } from "./penalized.js";
import { adaptedWeights, givenWeights, pilotFit, screenRandomTerms } from "./pilot.js";
import { bestOf, type PathStep } from "./walk.js";
import { sharesOf } from "./walker.js";

/** Before refinement, only this many of the path's best supports are refitted. */
const REFITS = 3;

interface Tuned {
  readonly path: readonly PathStep[];
  readonly step: PathStep;
}

/** How a search goes along the penalty's lambdas. */
export interface Route {
  /** The path, and its best penalized fit. */
  follow(search: Search, base: Fitted, weights: Float64Array): Tuned;
  /** Whether the AIC tunes the penalty, and the criterion then chooses a threshold on the coefficients. */
  readonly isThresholded?: boolean;
}

const withBest = (path: readonly PathStep[]): Tuned => ({ path, step: bestOf(path) });

export const DOWNWARD: Route = { follow: (...from) => withBest(followPath(...from)) };
export const BACKWARD: Route = { follow: (...from) => withBest(followPathBack(...from)) };
export const THRESHOLDED: Route = { ...DOWNWARD, isThresholded: true };
export const TWO_STAGES: Route = {
  follow(...from) {
    const stages = followTwoStages(...from);
    return { path: stages.flat(), step: bestOf(stages[1]) };
  },
};

function tune(route: Route, search: Search, base: Fitted, weights: Float64Array): Tuned {
  const { lambda, lambdaRandom } = search.space.plan;
  if (lambda !== null) {
    const path = followDownTo(search, base, { fixed: lambda, random: lambdaRandom ?? lambda, weights });
    const last = path[path.length - 1];
    const relaxed = sharesOf(search).map((share) => {
      const fitted = solveRelaxed(search, last.fitted, last.lambdas, share, {});
      return { ...last, share, fitted, score: fitted.score };
    });
    return { path, step: bestOf(relaxed) };
  }
  return route.follow(search, base, weights);
}

/** The best refit of the supports that are left when the smallest coefficients of `fitted` go, one by one. */
function bestThreshold(search: Search, fitted: Fitted): Fitted {
  const { space } = search;
  const sizes = sizesAt(space, fitted);
  const { members, ranks } = fitted.support;
  const size = (id: number): number => (isRandom(space.candidates[id]) ? Infinity : (sizes.get(id) ?? 0));
  const thresholds = [0, ...members.map(size).filter(Number.isFinite)].sort((a, b) => b - a);
  let last = fitted;
  return bestOf(
    thresholds.map((threshold) => {
      last = search.refit(
        supportOf(
          space,
          members.filter((id) => size(id) > threshold),
          ranks,
        ),
        last,
      );
      return last;
    }),
  );
}

function bestRefit(search: Search, path: readonly PathStep[]): { step: PathStep; chosen: Fitted } {
  const { plan } = search.space;
  const distinct = [...new Map(path.map((step) => [step.fitted.support.key, step])).values()];
  const promising = plan.refine ? distinct.sort((a, b) => a.score - b.score).slice(0, REFITS) : distinct;
  return bestOf(
    promising.map((step, k) => {
      plan.settings.report("refit", k, promising.length);
      const chosen = search.refit(step.fitted.support, step.fitted);
      return { step, chosen, score: chosen.score };
    }),
  );
}

/** Selection by a penalty: pilot fits, the path, and then whatever refits the plan compares. */
export function searchByPenalty(space: Space, route: Route): Outcome {
  const { plan } = space;
  const { weights: screened, ranks } = screenRandomTerms(space, givenWeights(space));
  const pilot = plan.penalty.adaptive || plan.deviance === "expected" ? pilotFit(space, screened, ranks) : null;
  const search = new Search(
    space,
    ranks,
    pilot && plan.deviance === "expected" ? expectedDeviance(space, pilot) : undefined,
  );
  const tuner = route.isThresholded
    ? new Search({ ...space, plan: { ...plan, criterion: aic(), comparesRefits: false } }, ranks)
    : search;
  const base = tuner.base();

  let weights = pilot && plan.penalty.adaptive ? adaptedWeights(space, screened, pilot) : screened;
  let tuned = tune(route, tuner, base, weights);
  for (let stage = 2; plan.penalty.adaptive && stage < (plan.options.stages ?? 2); stage++) {
    weights = adaptedWeights(space, screened, tuned.step.fitted);
    tuned = tune(route, tuner, base, weights);
  }
  const { path } = tuned;
  if (plan.lambda !== null || !plan.comparesRefits)
    return { search, ...tuned, chosen: tuned.step.fitted, score: tuned.step.score };

  const best = route.isThresholded
    ? { ...tuned, chosen: bestThreshold(search, tuned.step.fitted) }
    : bestRefit(search, path);
  const { fitted: largest } = path[path.length - 1];
  const pruned = plan.refine ? [prune(search, search.refit(largest.support, largest))] : [];
  const start = bestOf([best.chosen, search.base(), ...pruned]);
  const allows = (id: number): boolean => isAllowed(space, screened, id);
  const chosen = plan.refine ? refine(search, start, allows) : start;
  return { search, path, step: best.step, chosen, score: chosen.score, ...(plan.refine && { isAllowed: allows }) };
}
