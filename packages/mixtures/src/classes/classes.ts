// Latent classes of subjects, each with its own linear mixed model (Du 2012).
import { choose, GlmmError, indices, refuseUnknownOptions, type Warning, warning } from "@glmm-select/core";
import type { Data, Design } from "@glmm-select/formula";
import { requireCount } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import {
  designFor,
  FIT_OPTIONS,
  type FitOptions,
  prepare,
  requireFlag,
  resolveSettings,
  type Settings,
} from "@glmm-select/model";
import { resolvePenalty } from "@glmm-select/penalties";
import { SELECT_OPTIONS, type SelectOptions } from "@glmm-select/selection";
import { panelOf } from "../panel.js";
import { classCounts, seedOf, subjectTerm } from "../subjects.js";
import { Candidates } from "./candidates.js";
import { chooseTerms, type Levels, type Rule } from "./choose.js";
import { LinearClass } from "./linear-class.js";
import type { ClassFit } from "./objective.js";
import { countOf, type Findings, type LatentClassModel, latentClassModel } from "./result.js";
import { bestMode, fitOneClass, inOrder, isDegenerate } from "./starts.js";

export interface ClassOptions {
  /** The number of latent classes, or "auto" to choose it by the criterion. */
  readonly components: number | "auto";
  /** How many starts to make. By default 40 for each class after the first, or 20 if those all agree. */
  readonly starts?: number;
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
const CHARGES: Readonly<Record<string, Rule["charge"]>> = { bic: Math.log, aic: () => 2 };

function settle(
  owner: string,
  options: FitOptions & ClassOptions,
  known: readonly string[],
  usable: readonly string[],
): Settings {
  refuseUnknownOptions(owner, options, [...known, "components", "starts"]);
  for (const [name, value] of Object.entries(options)) {
    if (
      value === undefined ||
      usable.includes(name) ||
      (name === "reml" && value === false) ||
      (name === "likelihood" && value === "laplace")
    )
      continue;
    throw new GlmmError(
      "unsupported",
      `Latent classes do not take the option ${name}.`,
      "Leave out that or components.",
    );
  }
  requireCount("starts", options.starts, 1, 10_000);
  const settings = resolveSettings(options);
  if (settings.family.normal?.knownSigma === null) return settings;
  const cause = "Latent classes need the gaussian family, with the identity link and an unknown sigma.";
  throw new GlmmError("unsupported", cause, 'For counts or binary responses use cluster, or the likelihood "npml".');
}

function designOf(formula: string, data: Data, options: FitOptions): Design {
  const design = designFor(formula, data, options);
  subjectTerm(design, "A model of latent classes");
  return design;
}

type Described = Pick<Findings, "fit" | "whole" | "parts" | "formula" | "lambdas" | "isPenalized">;

/** Fits each number of classes, passes its best mode to `finish`, and keeps the one that the criterion prefers. */
function compareCounts(
  whole: LinearClass,
  options: FitOptions & ClassOptions,
  settings: Settings,
  criterion: "aic" | "bic",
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
    const score = row[criterion] ?? Infinity;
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
  const settings = settle("fit", options, FIT_OPTIONS, FITTING);
  const design = designOf(formula, data, options);
  return withWorkspace(() => {
    const whole = prepare(design, settings);
    const own = new LinearClass(panelOf(whole.problem), whole.problem.blocks[0].form);
    return compareCounts(own, options, settings, "bic", (fit) => ({
      fit,
      whole,
      parts: fit.classes.map(() => whole),
      isPenalized: false,
    }));
  });
}

function levelsOf({ lambda, lambdaRandom }: SelectOptions): Levels | null {
  for (const [name, value] of Object.entries({ lambda, lambdaRandom })) {
    if (value === undefined || (Number.isFinite(value) && value >= 0)) continue;
    throw new GlmmError("invalid-option", `${name} is ${value}.`, "Give a number from 0.");
  }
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
  const settings = settle("select", options, SELECT_OPTIONS, SELECTING);
  const { criterion = "bic", hierarchy = true, refit = true, alpha, gamma, keep = [] } = options;
  for (const [name, value] of Object.entries({ hierarchy, refit })) requireFlag(name, value);
  const penalty = resolvePenalty(options.penalty ?? "adaptive-lasso", { alpha, gamma });
  if (penalty.composite) {
    throw new GlmmError(
      "unsupported",
      `Latent classes do not take the penalty "${penalty.name}".`,
      'Use "adaptive-lasso".',
    );
  }
  const charge = choose("criterion for latent classes", typeof criterion === "string" ? criterion : "object", CHARGES);
  const kept = [keep].flat();
  if (!kept.every((text) => typeof text === "string")) {
    throw new GlmmError("invalid-option", "keep is not text.", 'Write it as "dose + (1 | site)".');
  }
  const levels = levelsOf(options);
  const design = designOf(formula, data, options);
  return withWorkspace(() => {
    const candidates = new Candidates(design, settings, kept, hierarchy);
    const rule = { candidates, penalty, charge, levels, refit, report: settings.report };
    const whole = candidates.classOf(indices(candidates.all.length));
    return compareCounts(whole, options, settings, criterion === "aic" ? "aic" : "bic", (full) => {
      const choice = chooseTerms(rule, full);
      const { fit, order } = inOrder(choice.fit);
      const parts = order.map((k) => candidates.preparedFor(choice.supports[k]));
      return {
        fit,
        whole: candidates.prepared,
        parts,
        formula: candidates.preparedFor(candidates.closure(choice.supports.flat())).design.formula,
        lambdas: order.map((k) => choice.lambdas[k]),
        isPenalized: !refit,
      };
    });
  });
}
