import { checkOptions, dot, GlmmError, type OptionsOf, sum, type Warning, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { type Data, parseFormula, quoteName } from "@glmm-select/formula";
import { type Estimate, type Likelihood, laplace, type Problem } from "@glmm-select/likelihoods";
import { type Dense, scaled, toRows } from "@glmm-select/linalg";
import { designFor, fitDesign, type Model, resolveSettings } from "@glmm-select/model";
import { solvedEstimate, withoutLikelihood } from "../estimate.js";
import { GEE_OPTIONS } from "../options.js";
import { clustersOf, timesOf } from "./clusters.js";
import { autoregressive, exchangeable, freeCovariance, independence, unstructured } from "./correlation.js";
import { type Errors, jackknife, modelBased, sandwich, smallSample } from "./errors.js";
import { type Equations, type Solution, solveEquations } from "./solve.js";

/** The options of `gee`. Only `cluster` is required. */
export interface GeeOptions extends OptionsOf<typeof GEE_OPTIONS> {
  /** The column whose levels are independent of each other. */
  readonly cluster: string;
}

/** Its coefficients are averages over the population. It has no likelihood. */
export interface GeeModel extends Model {
  /** The estimator behind `se` and `vcov`: "sandwich", "small-sample", "jackknife" or "model". */
  readonly standardErrors: string;
  /** The scale phi, from the Pearson residuals. For a Gaussian response it is the residual variance. */
  readonly dispersion: number;
  /** The working correlation within a cluster, by name and as estimated. */
  readonly working: {
    readonly correlation: string;
    /** For "exchangeable", and for "ar1" at a distance of 1. */
    readonly alpha: number | null;
    /** The rows of `matrix`. */
    readonly times: readonly string[] | null;
    /** The correlations for "unstructured", and the covariances of the Pearson residuals for "iwls". */
    readonly matrix: readonly (readonly number[])[] | null;
  };
  /** At the fitted means, as if the rows were independent, and not divided by the dispersion. */
  readonly quasiLikelihood: number;
  /** The correlation information criterion, for comparing working correlations. Null without a sandwich estimate. */
  readonly cic: number | null;
  /** 2 (cic - quasiLikelihood), for comparing sets of terms. Less is better. Null where `cic` is. */
  readonly qic: number | null;
}

const CORRELATIONS = { independence, exchangeable, ar1: autoregressive, unstructured, iwls: freeCovariance };
const ERRORS = { sandwich, "small-sample": smallSample, jackknife, model: modelBased };
const FEW_CLUSTERS = 40;
const MOST_TIMES = 200;

const timesLog = (y: number, mean: number): number => (y === 0 ? 0 : y * Math.log(mean));

interface Quasi {
  logLik(y: number, mean: number, theta: number): number;
  /** Where the family's one parameter is a dispersion: that parameter at a dispersion of phi. */
  parameter?(phi: number): number;
}

const QUASI: Readonly<Record<string, Quasi>> = {
  gaussian: { logLik: (y, mean) => -((y - mean) ** 2) / 2, parameter: (phi) => Math.log(phi) / 2 },
  gamma: { logLik: (y, mean) => -y / mean - Math.log(mean), parameter: (phi) => -Math.log(phi) },
  binomial: { logLik: (y, mean) => timesLog(y, mean) + timesLog(1 - y, 1 - mean) },
  poisson: { logLik: (y, mean) => timesLog(y, mean) - mean },
  "negative-binomial": {
    logLik: (y, mean, theta) => timesLog(y, mean / (mean + theta)) - theta * Math.log1p(mean / theta),
  },
};

interface Solved {
  readonly estimate: Estimate;
  readonly solution: Solution;
  readonly quasiLikelihood: number;
  readonly cic: number | null;
}

function solve(problem: Problem, layout: Omit<Equations, "problem" | "unit">, errors: Errors): Solved {
  const { family, observations } = problem;
  const { logLik, parameter } = QUASI[traitsOf(family).law];
  const plain = laplace().estimate(problem);
  const familyAt = (phi: number): Float64Array => plain.parameters.family.map((own) => parameter?.(phi) ?? own);
  const equations = { ...layout, problem, unit: familyAt(1) };
  const independent = solveEquations({ ...equations, correlation: independence }, plain.parameters.fixed);
  const solution = solveEquations(equations, independent.beta);
  const robust = sandwich(equations, solution);
  const { theta } = family.describe(equations.unit);
  const message = "The covariance between times is not positive definite, so its least eigenvalues were raised.";
  const estimate = solvedEstimate({
    ...solution,
    parameters: { fixed: solution.beta, covariance: [], family: familyAt(solution.dispersion) },
    vcov: errors === sandwich ? robust : errors(equations, solution),
    warnings: solution.working.isRepaired ? [warning("repaired-covariance", message)] : [],
  });
  return {
    estimate: { ...estimate, effects: [] },
    solution,
    quasiLikelihood: sum(
      solution.means.map((mean, i) => observations.weights[i] * logLik(observations.y[i], mean, theta)),
    ),
    cic: robust && dot(robust.values, independent.information.values) / independent.dispersion,
  };
}

function checkColumns({ cluster, time, correlation = "exchangeable" }: GeeOptions): void {
  if (typeof cluster !== "string") {
    throw new GlmmError("invalid-option", "gee needs the option cluster.", "Name the column that labels the clusters.");
  }
  const needsTime = correlation !== "independence" && correlation !== "exchangeable";
  if ((needsTime || time !== undefined) && (typeof time !== "string" || time === cluster)) {
    const cause = `The correlation "${correlation}" needs the option time.`;
    throw new GlmmError("invalid-option", cause, "Name the column that orders the rows within a cluster.");
  }
}

/** Fits population-average effects by generalized estimating equations. */
export function gee(formula: string, data: Data, options: GeeOptions): GeeModel {
  checkOptions("gee", { ...options }, GEE_OPTIONS);
  const { cluster, time, correlation: name = "exchangeable", standardErrors = "sandwich", ...rest } = { ...options };
  const [correlation, errors] = [CORRELATIONS[name], ERRORS[standardErrors]];
  checkColumns({ ...options });
  const settings = resolveSettings(rest);
  if (!Object.hasOwn(QUASI, traitsOf(settings.family).law)) {
    const hint = `Use one of ${Object.keys(QUASI).join(", ")}.`;
    throw new GlmmError("unsupported", `gee does not take the ${settings.family.name} family.`, hint);
  }
  if (parseFormula(formula).random.length > 0) {
    throw new GlmmError(
      "unsupported",
      "gee takes no random or hash() terms.",
      "Name the groups in the option cluster.",
    );
  }

  // As grouping factors, the two columns are read, checked and left out of "." like any others.
  const groupings = [cluster, time ?? []].flat().map((column) => ` + (1 | ${quoteName(column)})`);
  const design = designFor(formula + groupings.join(""), data, rest);
  const [groups, occasions] = [design.random[0], design.random.at(1)];
  const doubts: Warning[] = [];
  const times = occasions ? timesOf(occasions, name === "ar1", doubts) : [];
  if ((name === "unstructured" || name === "iwls") && times.length > MOST_TIMES) {
    const cause = `"${time}" has ${times.length} values, too many to give each pair its own correlation.`;
    throw new GlmmError("too-large", cause, 'Use "ar1", or round the times to common occasions.');
  }
  const clusters = clustersOf(groups, occasions, times);
  if (clusters.length < FEW_CLUSTERS && standardErrors === "sandwich") {
    const message = `With ${clusters.length} clusters, sandwich errors tend to be too small. Set standardErrors to "small-sample".`;
    doubts.push(warning("few-groups", message));
  }

  const solved: Solved[] = [];
  const likelihood: Likelihood = {
    name: "gee",
    capabilities: { effects: "none" },
    reml: false,
    estimate(problem) {
      // The clusters belong to these rows, so a method that refits the model must not reach them.
      if (solved.length > 0) throw new GlmmError("unsupported", "A gee model cannot be refitted.", "Call gee again.");
      const reported: typeof correlation = (...given) => {
        settings.report("fit", steps++);
        return correlation(...given);
      };
      let steps = 0;
      solved.push(solve(problem, { clusters, times, correlation: reported }, errors));
      return solved[0].estimate;
    },
  };
  const model = fitDesign({ ...design, formula, random: [] }, { ...settings, likelihood });
  const [{ solution, quasiLikelihood, cic }] = solved;
  const { dispersion, working } = solution;
  const inUnits = (matrix: Dense): number[][] => toRows(scaled(matrix, name === "iwls" ? dispersion : 1));
  return withoutLikelihood(model, {
    groups: { [cluster]: clusters.length },
    warnings: [...model.warnings, ...doubts],
    standardErrors,
    dispersion,
    working: {
      correlation: name,
      alpha: working.alpha ?? null,
      times: (working.matrix && occasions?.levels) ?? null,
      matrix: working.matrix ? inUnits(working.matrix) : null,
    },
    quasiLikelihood,
    cic,
    qic: cic === null ? null : 2 * (cic - quasiLikelihood),
  });
}
