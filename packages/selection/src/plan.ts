import { choose, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { cholesky } from "@glmm-select/covariance";
import { aic, bic, CRITERIA, type Criterion, defineCriterion, loadingsBic } from "@glmm-select/criteria";
import { type Likelihood, resolveLikelihood } from "@glmm-select/likelihoods";
import { requireFlag, resolveSettings, type Settings } from "@glmm-select/model";
import { elasticNet, type Penalty, resolvePenalty } from "@glmm-select/penalties";
import { CONDITIONAL_BIC } from "./additive/effective-size.js";
import { withMethod } from "./methods.js";
import { SELECT_OPTIONS, type SearchName, type SelectOptions } from "./options.js";

/** These need more than a model's own fit, so the search supplies their deviance. */
const IC_Q: Readonly<Record<string, () => Criterion>> = {
  icq: () => ({ ...loadingsBic(), name: "icq" }),
  "icq-rows": () => ({ name: "icq-rows", cost: (size) => loadingsBic().cost({ ...size, groups: size.rows }) }),
};
const CROSS_VALIDATION: Criterion = { ...aic(), name: "cv" };
/** The spike-and-slab search scores by minus twice its evidence lower bound. */
const EVIDENCE_BOUND: Criterion = { ...bic(), name: "elbo" };

/** The options of a selection, checked and with every name looked up. */
export interface Plan {
  /** As given, on top of the method's. */
  readonly options: SelectOptions;
  /** Of the final fit. */
  readonly settings: Settings;
  /** Never REML, whose values do not compare across fixed effects. */
  readonly likelihood: Likelihood;
  readonly penalty: Penalty;
  readonly criterion: Criterion;
  readonly isIcq: boolean;
  /** Whether held-out groups score the fits. */
  readonly isValidated: boolean;
  readonly search: SearchName;
  readonly lambda: number | null;
  readonly lambdaRandom: number | null;
  /** Whether the search goes through a list of models, with no penalty. */
  readonly isListed: boolean;
  readonly comparesRefits: boolean;
  /** Whether refits converge in full, with no prior. */
  readonly hasExactRefits: boolean;
  readonly keep: readonly string[];
  readonly hierarchy: boolean;
  readonly refit: boolean;
  readonly refine: boolean;
}

const PENALIZED: readonly (keyof SelectOptions)[] = [
  ...(["penalty", "lambda", "alpha", "gamma", "penaltyWeights", "pilot", "stages", "relax", "screen"] as const),
  ...(["lambdaRandom", "rowWeights", "compare", "criterion", "folds"] as const),
];

/** The options that only some searches read. */
const READ_BY: Readonly<Record<SearchName, readonly (keyof SelectOptions)[]>> = {
  path: PENALIZED,
  backward: PENALIZED,
  "two-stage": PENALIZED,
  threshold: PENALIZED,
  all: ["among", "criterion"],
  fence: ["among", "fenceWidth"],
  "adaptive-fence": ["among", "replicates"],
  additive: ["penalty", "lambda", "penaltyWeights", "pilot", "stages", "lambdaRandom", "criterion"],
  "spike-slab": ["varianceBy", "orders"],
};

function refuse(cause: string, hint: string): never {
  throw new GlmmError("invalid-option", cause, hint);
}

function checkValues(options: SelectOptions): void {
  for (const flag of ["hierarchy", "refit", "refine"] as const) requireFlag(flag, options[flag]);
  const { relax, pilot, keep = [], among = [], compare = "refits" } = options;
  const numbers: [string, unknown, number, boolean][] = [
    ...(["lambda", "lambdaRandom", "screen", "fenceWidth"] as const).map((name) => [name, options[name], 0, false]),
    ...(["stages", "folds", "replicates"] as const).map((name) => [name, options[name], 2, true]),
    ["pilot", pilot === "full" || pilot === "lasso" ? undefined : pilot, 0, false],
    ["orders", options.orders, 1, true],
    ["relax", typeof relax === "boolean" ? undefined : relax, 0, false],
  ] as [string, unknown, number, boolean][];
  for (const [name, value, least, isWhole] of numbers) {
    const isValid =
      typeof value === "number" && value >= least && (isWhole ? Number.isInteger : Number.isFinite)(value);
    if (value !== undefined && !isValid)
      refuse(`${name} is ${value}.`, `Give a ${isWhole ? "whole " : ""}number from ${least}.`);
  }
  if (Number(relax) > 1) refuse(`relax is ${relax}.`, "Give a share from 0 to 1, or true.");
  if ([keep, among].flat().some((text) => typeof text !== "string") || !Array.isArray(among)) {
    refuse("keep and among hold text.", 'Give a list of pieces of formula, as in ["dose", "(1 | site)"].');
  }
  if (typeof (options.varianceBy ?? "") !== "string") refuse("varianceBy is not text.", "Name a column.");
  choose("rowWeights", options.rowWeights ?? "equal", { equal: true, position: true, slopes: true });
  choose("compare", compare, { refits: true, penalized: true });
}

/** Refuses each option that the user gave and that the rest of the plan would leave without effect. */
function refuseIdleOptions(given: SelectOptions, plan: Plan): void {
  const { search, penalty, isValidated, lambda, refit, comparesRefits, refine, isListed, options } = plan;
  const needs = (name: keyof SelectOptions, isMet: boolean, what: string): void => {
    if (given[name] !== undefined && given[name] !== false && !isMet)
      refuse(`${name} needs ${what}.`, "Leave one of them out.");
  };
  for (const name of new Set(Object.values(READ_BY).flat())) {
    needs(name, READ_BY[search].includes(name), `another search than "${search}"`);
  }
  needs("folds", isValidated, 'the criterion "cv"');
  needs("stages", penalty.adaptive !== undefined, "an adaptive penalty");
  needs("pilot", penalty.adaptive !== undefined || plan.isIcq, 'an adaptive penalty or the criterion "icq"');
  needs("refine", refine, "a search that compares refits, with no given lambda");
  needs(
    "search",
    lambda === null || search === "path" || search === "additive",
    "a search, which a given lambda rules out",
  );
  needs("relax", !comparesRefits || (lambda !== null && !refit), "penalized fits to compare or return: refit: false");
  needs("reml", refit, "a refit, as penalized estimates are by ML");
  if (!refit && (isListed || search === "threshold"))
    refuse(`The search "${search}" returns a refit.`, "Leave refit on.");
  if (comparesRefits && !refit) refuse("Comparing refits returns one.", 'Leave refit on, or compare "penalized".');
  if (isValidated && (options.compare === "refits" || isListed || search === "threshold")) {
    refuse('The criterion "cv" scores the penalized fits of a path.', "Use another criterion.");
  }
}

/** The additive and spike-and-slab searches have solvers of their own, for the exact Gaussian likelihood. */
function refuseBeyondSolver({
  search,
  penalty,
  criterion,
  isIcq,
  isValidated,
  options,
  likelihood,
  refit,
}: Plan): void {
  const demand = (isMet: boolean, what: string): void => {
    if (!isMet) throw new GlmmError("unsupported", `The search "${search}" takes ${what}.`, "Use the default search.");
  };
  demand(likelihood.name === "laplace" || (refit && search === "spike-slab"), 'the likelihood "laplace"');
  if (search !== "additive") return;
  demand(["lasso", "adaptive-lasso"].includes(penalty.name), 'the penalty "lasso" or "adaptive-lasso"');
  demand(!options.lambdaRandom, "no lambdaRandom but 0, since it prunes the random terms");
  const isCounting = !criterion.deviance && !isIcq && !isValidated;
  demand(
    isCounting || criterion === CONDITIONAL_BIC,
    'the criterion "cbic", or one that counts parameters such as "bic"',
  );
}

function resolveCriterion(criterion: string | Criterion = "ebic"): Criterion {
  if (typeof criterion !== "string") return defineCriterion({ ...criterion });
  return choose("criterion", criterion, {
    ...CRITERIA,
    ...IC_Q,
    cv: () => CROSS_VALIDATION,
    cbic: () => CONDITIONAL_BIC,
  })();
}

export function resolvePlan(given: SelectOptions): Plan {
  refuseUnknownOptions("select", given, SELECT_OPTIONS);
  const options = withMethod(given);
  checkValues(options);
  const [isAdditive, isBayesian] = [options.search === "additive", options.search === "spike-slab"];
  const criterion = isBayesian ? EVIDENCE_BOUND : resolveCriterion(options.criterion);
  const isValidated = criterion === CROSS_VALIDATION;
  const { search = "path", hierarchy = true, refit = !isValidated, lambda = null, alpha, gamma } = options;
  const lambdaRandom = isBayesian ? 0 : (options.lambdaRandom ?? lambda);
  const isListed = !choose("search", search, READ_BY).includes("penalty") && !isBayesian;
  const compare =
    given.compare ??
    (refit && !isValidated && !isAdditive && !isBayesian ? (options.compare ?? "refits") : "penalized");
  const canRefine = compare === "refits" && !isListed && lambda === null && !lambdaRandom;
  const resolved = resolveSettings(options);
  // Mass points have no covariance to choose a form for.
  const isFormless = ["npml", "gaussian-mixture"].includes(resolved.likelihood.name);
  const settings = isFormless ? { ...resolved, covariance: resolved.covariance ?? cholesky } : resolved;
  const plan: Plan = {
    options,
    settings,
    likelihood: options.reml ? resolveLikelihood({ ...options, reml: false }) : settings.likelihood,
    penalty: resolvePenalty(
      options.penalty ??
        (isValidated ? (alpha === undefined ? "lasso" : "elastic-net") : isAdditive ? "adaptive-lasso" : "mcp"),
      { alpha, gamma },
    ),
    criterion,
    isIcq: typeof options.criterion === "string" && Object.hasOwn(IC_Q, options.criterion),
    isValidated,
    search,
    lambda,
    lambdaRandom,
    isListed,
    comparesRefits: compare === "refits",
    // The plain fence reads each cluster's likelihood, which unlike their sum is not flat at the optimum.
    hasExactRefits: search === "fence",
    keep: [options.keep ?? []].flat(),
    hierarchy,
    refit,
    refine: canRefine && (options.refine ?? (search === "path" || search === "backward")),
  };
  refuseIdleOptions(given, plan);
  if (isAdditive || isBayesian) refuseBeyondSolver(plan);
  return plan;
}

/** Correlated predictors predict best when they share their weight. */
const MOSTLY_RIDGE = 0.2;

/**
 * The plans whose results compete. Unless told a penalty, cross-validation takes an elastic net, and also tries the
 * lasso where there are more columns than rows and only a sparse truth can be learned.
 */
export function rivalPlans(plan: Plan, isWide: boolean): Plan[] {
  const { isValidated, options, lambda } = plan;
  const isOpen = options.penalty === undefined && options.alpha === undefined && lambda === null;
  if (!isValidated || !isOpen) return [plan];
  const dense = { ...plan, options: { ...options, alpha: MOSTLY_RIDGE }, penalty: elasticNet({ alpha: MOSTLY_RIDGE }) };
  return isWide ? [plan, dense] : [dense];
}
