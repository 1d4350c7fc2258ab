// Latent classes of subjects, each with its own linear mixed model (Du 2012).

import type { OptionsOf, OptionTable } from "@glmm-select/core";
import { checkOptions, GlmmError, type Warning, warning } from "@glmm-select/core";
import type { Data, Design } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import {
  CLASS_OPTIONS,
  designFor,
  FIT_OPTION_TABLE,
  type FitOptions,
  prepare,
  resolveSettings,
  type Settings,
} from "@glmm-select/model";
import type { SearchTraits } from "@glmm-select/selection";
import { makePlan, SELECT_OPTION_TABLE, type SelectOptions, supportOf } from "@glmm-select/selection";
import { panelOf } from "../panel.js";
import { classCounts, seedOf, subjectTerm } from "../subjects.js";
import { Candidates } from "./candidates.js";
import { chooseTerms, type Lambdas, scoreOfChoice } from "./choose.js";
import { LinearClass } from "./linear-class.js";
import type { ClassFit } from "./mixture-objective.js";
import { countOf, type Findings, type LatentClassModel, latentClassModel } from "./result.js";
import { bestMode, fitOneClass, inOrder, isDegenerate } from "./starts.js";

/** The options that make `fit` or `select` look for latent classes of subjects. */
export interface ClassOptions extends OptionsOf<typeof CLASS_OPTIONS> {
  /** The number of classes, or "auto" to choose it by the criterion. */
  readonly components: number | "auto";
}

const FITTING = [
  "components",
  "starts",
  "family",
  "link",
  "weights",
  "covariance",
  "rank",
  "seed",
  "onProgress",
  "signal",
];
const SELECTING = [
  ...FITTING,
  "penalty",
  "alpha",
  "gamma",
  "lambda",
  "lambdaRandom",
  "criterion",
  "keep",
  "hierarchy",
  "refit",
];
const MOST_CLASSES = 10;
/** "auto" tries at least this many, and goes on while the last is the best. */
const USUAL_CLASSES = 3;
/** Each class is searched by a solver of its own. */
const CLASS_SEARCH: SearchTraits = {
  reads: [],
  scores: "penalized",
  defaults: { criterion: "bic", penalty: "adaptive-lasso" },
};

function settle(
  owner: string,
  options: FitOptions & ClassOptions,
  known: OptionTable,
  usable: readonly string[],
): Settings {
  checkOptions(owner, options, { ...known, ...CLASS_OPTIONS });
  const settings = resolveSettings(options);
  const { reml, likelihood, ...others } = options;
  const given = Object.entries({
    ...others,
    reml: reml || undefined,
    likelihood: capabilitiesOf(settings.likelihood).isLaplace ? undefined : likelihood,
  });
  const [unusable] = given.find(([name, value]) => value !== undefined && !usable.includes(name)) ?? [];
  if (unusable) {
    throw new GlmmError(
      "unsupported",
      `Latent classes do not take the option ${unusable}.`,
      "Leave out that or components.",
    );
  }
  if (settings.family.normal?.knownSigma === null) return settings;
  const cause = "Latent classes need the gaussian family, with the identity link and an unknown sigma.";
  throw new GlmmError("unsupported", cause, 'For counts or binary responses use cluster, or the likelihood "npml".');
}

function designOf(formula: string, data: Data, options: FitOptions): Design {
  const design = designFor(formula, data, options);
  subjectTerm(design, "A model of latent classes");
  return design;
}

type Described = Pick<Findings, "fit" | "whole" | "parts" | "formula" | "lambdas" | "isPenalized"> & {
  /** By default the BIC. */
  readonly score?: number;
};

/** Fits each number of classes, passes its best mode to `finish`, and keeps the one that the criterion prefers. */
function compareCounts(
  whole: LinearClass,
  options: FitOptions & ClassOptions,
  settings: Settings,

  finish: (fit: ClassFit) => Described,
): LatentClassModel {
  const counts = classCounts(options.components, MOST_CLASSES, MOST_CLASSES);
  const search = { starts: options.starts, seed: seedOf(options.seed), report: settings.report };
  const single = fitOneClass(whole);
  const comparison = [];
  let best: { described: Described; score: number; starts: number; hits: number; count: number } | null = null;
  for (const count of counts) {
    if (counts.length > 1 && count > USUAL_CLASSES && best?.count !== count - 1) break;
    const mode = bestMode(single, count, search);
    const described = mode && finish(mode.fit);
    const row = countOf(count, described && !isDegenerate(described.fit) ? described.fit : undefined);
    comparison.push(row);
    const score = described?.score ?? row.bic ?? Infinity;
    if (mode && described && score < (best?.score ?? Infinity)) best = { ...mode, described, score, count };
  }
  if (!best) {
    const cause = `With ${counts[0]} ${counts[0] === 1 ? "class" : "classes"}, every start ended in a class that emptied or lost its variance.`;
    throw new GlmmError("empty-class", cause, 'Ask for fewer components or for "auto", or write fewer terms.');
  }
  const { described, starts, hits, count } = best;
  const message = `Only one of ${starts} starts reached the best mode, so a better one may exist. Raise starts.`;
  const warnings: Warning[] = count > 1 && hits === 1 ? [warning("local-maximum", message)] : [];
  return latentClassModel(
    { ...described, comparison, diagnostics: { starts, startsAtBest: hits }, warnings },
    settings,
  );
}

/** Latent classes that all have the formula's terms, with their own coefficients and variances. */
export function fitClasses(formula: string, data: Data, options: FitOptions & ClassOptions): LatentClassModel {
  const settings = settle("fit", options, FIT_OPTION_TABLE, FITTING);
  return fitClassesOn(designOf(formula, data, options), options, settings);
}

/** @internal `fitClasses` on a design, with options that it has accepted before. */
export function fitClassesOn(design: Design, options: FitOptions & ClassOptions, settings: Settings): LatentClassModel {
  return withWorkspace(() => {
    const whole = prepare(design, settings);
    const own = new LinearClass(panelOf(whole.problem), whole.problem.blocks[0].form);
    return compareCounts(own, options, settings, (fit) => ({
      fit,
      whole,
      parts: fit.classes.map(() => whole),
      isPenalized: false,
    }));
  });
}

function lambdasOf({ lambda, lambdaRandom }: SelectOptions): Lambdas | null {
  if (lambda !== undefined) return { fixed: lambda, random: lambdaRandom ?? lambda };
  if (lambdaRandom === undefined) return null;
  throw new GlmmError(
    "invalid-option",
    "With latent classes, lambdaRandom needs lambda.",
    "To hold random terms, name them in keep.",
  );
}

/** Latent classes that each choose their own fixed and random terms among the formula's. */
export function selectClasses(formula: string, data: Data, options: SelectOptions & ClassOptions): LatentClassModel {
  const settings = settle("select", options, SELECT_OPTION_TABLE, SELECTING);
  const plan = makePlan(options, CLASS_SEARCH);
  const { penalty, criterion, refit } = plan;
  if (penalty.composite) {
    throw new GlmmError(
      "unsupported",
      `Latent classes do not take the penalty "${penalty.name}".`,
      'Use "adaptive-lasso".',
    );
  }
  if (plan.deviance !== "own" || criterion.deviance) {
    const cause = `The criterion "${criterion.name}" has a deviance of its own, which a mixture of models does not define.`;
    throw new GlmmError("invalid-option", cause, 'Use one that charges for size, such as "bic".');
  }
  const lambdas = lambdasOf(options);
  const design = designOf(formula, data, options);
  return withWorkspace(() => {
    const candidates = new Candidates(design, plan);
    const rule = { candidates, penalty, criterion, lambdas, refit, report: settings.report };
    const whole = candidates.classOf(candidates.full);
    return compareCounts(whole, options, settings, (full) => {
      const choice = chooseTerms(rule, full);
      const { fit, order } = inOrder(choice.fit);
      const parts = order.map((k) => candidates.preparedFor(choice.supports[k]));
      return {
        fit,
        whole: candidates.preparedFor(candidates.full),
        score: scoreOfChoice(rule, choice),
        parts,
        formula: candidates.preparedFor(
          supportOf(
            candidates.space,
            choice.supports.flatMap(({ members }) => members),
          ),
        ).design.formula,
        lambdas: order.map((k) => choice.lambdas[k]),
        isPenalized: !refit,
      };
    });
  });
}
