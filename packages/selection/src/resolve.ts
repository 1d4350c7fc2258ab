// From the options of a selection to its plan.

import { checkOptions, GlmmError } from "@glmm-select/core";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { withMethod } from "./methods.js";
import type { SelectOptions } from "./options.js";
import { SELECT_OPTION_TABLE } from "./options.js";
import type { Plan, Scope } from "./plan.js";
import { makePlan } from "./plan.js";
import type { Strategy } from "./strategies.js";
import { PARTICULAR_OPTIONS, STRATEGIES } from "./strategies.js";

function refuse(cause: string, hint: string): never {
  throw new GlmmError("invalid-option", cause, hint);
}

/** Refuses each option that the user gave and that the rest of the plan would leave without effect. */
function refuseIdleOptions(given: SelectOptions, plan: Plan): void {
  const { search, strategy, penalty, deviance, lambda, refit, comparesRefits, refine, options } = plan;
  const needs = (name: keyof SelectOptions, isMet: boolean, what: string): void => {
    if (given[name] !== undefined && given[name] !== false && !isMet)
      refuse(`${name} needs ${what}.`, "Leave one of them out.");
  };
  for (const name of PARTICULAR_OPTIONS) needs(name, strategy.reads.includes(name), `another search than "${search}"`);
  needs("folds", deviance === "held-out", 'the criterion "cv"');
  needs("stages", penalty.adaptive !== undefined, "an adaptive penalty");
  needs(
    "pilot",
    penalty.adaptive !== undefined || deviance === "expected",
    'an adaptive penalty or the criterion "icq"',
  );
  needs("refine", refine, "a search that compares refits, with no given lambda");
  if (given.incomplete === "use")
    needs("incomplete", refine, "a search that refines its best refit, as the default does");
  needs("search", lambda === null || strategy.takesLambda === true, "a search, which a given lambda rules out");
  needs("relax", !comparesRefits || (lambda !== null && !refit), "penalized fits to compare or return: refit: false");
  needs("reml", refit, "a refit, as penalized estimates are by ML");
  if (!refit && strategy.scores === "refits") refuse(`The search "${search}" returns a refit.`, "Leave refit on.");
  if (comparesRefits && !refit) refuse("Comparing refits returns one.", 'Leave refit on, or compare "penalized".');
  if (deviance === "held-out" && (options.compare === "refits" || strategy.scores === "refits")) {
    refuse('The criterion "cv" scores the penalized fits of a path.', "Use another criterion.");
  }
}

function requirePartSearch({ search, strategy, likelihood, options }: Plan): void {
  const { effects = "normal" } = capabilitiesOf(likelihood);
  const obstacle = [
    !strategy.choosesParts && `The search "${search}"`,
    options.among && "A search among listed models",
    effects !== "normal" && `The likelihood "${likelihood.name}"`,
  ].find(Boolean);
  if (!obstacle) return;
  const cause = `${obstacle} cannot choose the terms of a zero or dispersion part.`;
  throw new GlmmError("unsupported", cause, 'Leave out parts: "all", or use the default search.');
}

export function resolvePlan(given: SelectOptions, scope: Scope): { plan: Plan; strategy: Strategy } {
  checkOptions("select", given, SELECT_OPTION_TABLE);
  if (typeof given.among === "string") refuse("among is not a list.", 'Give a list of formulas, as in ["y ~ x"].');
  const options = withMethod(given);
  const strategy = STRATEGIES[options.search ?? "path"];
  const plan = { ...makePlan(options, strategy, given.compare), scope };
  refuseIdleOptions(given, plan);
  if (scope !== "mean") requirePartSearch(plan);
  strategy.check?.(plan);
  return { plan, strategy };
}
