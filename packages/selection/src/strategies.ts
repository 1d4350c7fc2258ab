// Each way of searching: what it declares, and how it runs.

import { GlmmError, type Table } from "@glmm-select/core";
import { bic } from "@glmm-select/criteria";
import type { Design } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { searchAdditive } from "./additive/additive.js";
import { searchAdaptiveFence, withNoiseTerm } from "./fence/adaptive.js";
import { searchAll, searchFence } from "./fence/fence.js";
import type { SearchName, SelectOptions } from "./options.js";
import type { Outcome } from "./outcome.js";
import { BACKWARD, DOWNWARD, searchByPenalty, THRESHOLDED, TWO_STAGES } from "./path/routes.js";
import type { Plan, SearchTraits } from "./plan.js";
import type { Space } from "./space/space.js";
import { searchSpikeSlab } from "./spike-slab/spike-slab.js";

export interface Strategy extends SearchTraits {
  /** Refuses a plan that it cannot follow. */
  check?(plan: Plan): void;
  /** The candidates, with any of its own. */
  offer?(design: Design, plan: Plan): Design;
  run(space: Space, table: Table): Outcome;
}

const ROBUST: SelectOptions = { criterion: "robust-ebic" };

const PENALIZED = {
  defaults: ROBUST,
  reads: [
    ...(["penalty", "lambda", "alpha", "gamma", "penaltyWeights", "pilot", "stages", "relax", "screen"] as const),
    ...(["lambdaRandom", "rowWeights", "compare", "criterion", "folds"] as const),
  ],
  scores: "either",
  refines: "on-request",
  choosesParts: true,
  centresSlopes: true,
} satisfies SearchTraits;

function demand({ search }: Plan, isMet: boolean, what: string): void {
  if (!isMet) throw new GlmmError("unsupported", `The search "${search}" takes ${what}.`, "Use the default search.");
}

const isLaplace = ({ likelihood }: Plan): boolean => capabilitiesOf(likelihood).isLaplace === true;

export const STRATEGIES: Readonly<Record<SearchName, Strategy>> = {
  path: { ...PENALIZED, refines: "by-default", takesLambda: true, run: (space) => searchByPenalty(space, DOWNWARD) },
  backward: { ...PENALIZED, refines: "by-default", run: (space) => searchByPenalty(space, BACKWARD) },
  "two-stage": { ...PENALIZED, run: (space) => searchByPenalty(space, TWO_STAGES) },
  threshold: { ...PENALIZED, scores: "refits", run: (space) => searchByPenalty(space, THRESHOLDED) },
  all: { reads: ["among", "criterion"], defaults: ROBUST, scores: "refits", choosesParts: true, run: searchAll },
  // The plain fence reads each cluster's likelihood, which unlike their sum is not flat at the optimum.
  fence: { reads: ["among", "fenceWidth"], scores: "refits", hasExactRefits: true, run: searchFence },
  "adaptive-fence": {
    reads: ["among", "replicates"],
    scores: "refits",
    offer: withNoiseTerm,
    run: searchAdaptiveFence,
  },
  additive: {
    reads: ["penalty", "lambda", "alpha", "gamma", "penaltyWeights", "pilot", "stages", "lambdaRandom", "criterion"],
    defaults: { penalty: "adaptive-lasso" },
    scores: "penalized",
    takesLambda: true,
    check(plan) {
      demand(plan, isLaplace(plan), 'the likelihood "laplace"');
      demand(plan, !plan.penalty.composite, "a penalty on the coefficients alone");
      demand(plan, !plan.options.lambdaRandom, "no lambdaRandom but 0, since it prunes the random terms");
      demand(plan, plan.deviance === "own" && !plan.isRobust, "a criterion that scores a model from its own fit");
    },
    run: searchAdditive,
  },
  "spike-slab": {
    reads: ["varianceBy", "orders"],
    // It scores by minus twice its evidence lower bound.
    defaults: { criterion: { ...bic(), name: "elbo" }, lambdaRandom: 0 },
    scores: "penalized",
    centresSlopes: true,
    check: (plan) => demand(plan, isLaplace(plan) || plan.refit, 'the likelihood "laplace"'),
    run: searchSpikeSlab,
  },
};

/** The options that only some searches read. */
export const PARTICULAR_OPTIONS: readonly (keyof SelectOptions)[] = [
  ...new Set(Object.values(STRATEGIES).flatMap(({ reads }) => reads)),
];
