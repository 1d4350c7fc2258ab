// The shared-parameter model of Tsonaka, Verbeke and Lesaffre (2007): one random effect drives response and attendance.
import {
  concatenate,
  GlmmError,
  indices,
  listNames,
  type ProgressOptions,
  refuseUnknownOptions,
  sum,
  type Warning,
  warning,
} from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { columnsOf, type Data, toTable } from "@glmm-select/formula";
import { inverseInformation, laplace, Overlap, pack } from "@glmm-select/likelihoods";
import {
  apply,
  at,
  type Dense,
  dense,
  outerProduct,
  product,
  rowNorm,
  submatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import {
  assembleModel,
  designFor,
  type FixedEffect,
  type Model,
  type Prepared,
  prepare,
  requireFlag,
  resolveSettings,
  type Settings,
  stateOf,
  withState,
} from "@glmm-select/model";
import { maximize } from "@glmm-select/optimize";
import { panelOf } from "../panel.js";
import { subjectTerm } from "../subjects.js";
import { type Joint, JointObjective, layoutOf } from "./objective.js";
import { visitsOf } from "./visits.js";

export interface DropoutOptions extends ProgressOptions {
  /** The terms of the logit of attending a visit, such as "~ treat". Default "~ 1". */
  readonly attendance?: string;
  /** The numeric column that orders each subject's visits. */
  readonly time: string;
  /** Whether a subject who misses a visit has left for good. Default false. */
  readonly monotone?: boolean;
  /** For each flexible density, the sd of its normals as a share of the random effects' own. Default 0.5, 0.25, 0.1. */
  readonly widths?: readonly number[];
}

/** The estimates under one assumption about the random effects. */
export interface Sensitivity {
  readonly model: "ignorable" | "normal" | "flexible";
  readonly width: number | null;
  readonly converged: boolean;
  readonly logLik: number;
  /** Under a flexible density, the terms that carry its mean have no standard error. */
  readonly fixed: readonly FixedEffect[];
  readonly attendance: readonly FixedEffect[];
  /** What a unit of the response's random part adds to the logit of attending. */
  readonly gamma: { readonly estimate: number; readonly se: number | null };
  readonly sigma: number;
  /** Of each random effect. */
  readonly sd: readonly number[];
  /** The normals that make up the random effects' density. Their means average to zero. */
  readonly components: readonly {
    readonly weight: number;
    readonly mean: readonly number[];
    readonly sd: readonly number[];
  }[];
  /** No other weights on the grid raise `logLik` by more than this. */
  readonly shortfall: number;
}

/** The model with normal random effects. Its `logLik` and `df` include attendance. */
export interface DropoutModel extends Model, Pick<Sensitivity, "attendance" | "gamma"> {
  readonly sensitivity: readonly Sensitivity[];
}

interface Solution {
  readonly objective: JointObjective;
  readonly cells: Dense;
  readonly logLik: number;
  readonly converged: boolean;
  readonly iterations: number;
  /** Of all the parameters, with zeros for those that were held. */
  readonly vcov: Dense | null;
}

/** The grid's half-widths to try, in standard deviations. */
const REACHES = [4, 6, 9];

function solve(
  joint: Joint,
  start: Float64Array,
  held: readonly number[],
  cells: Dense,
  onIteration: () => void,
): Solution {
  const { spread, sigma } = layoutOf(joint);
  const all = indices(start.length).filter((j) => !held.includes(j));
  const isSpread = (j: number): boolean => j >= spread && j < sigma;
  // The covariance goes last, where a flat direction does not cost the standard errors.
  const free = [...all.filter((j) => !isSpread(j)), ...all.filter(isSpread)];
  const nodes = (cells.columns === 1 ? [31, 13] : [7, 4])[joint.form.size - 1];
  const objective = new JointObjective(joint, start, free, cells, nodes);
  const found = maximize(
    objective,
    Float64Array.from(free, (j) => start[j]),
    { tolerance: 1e-7, onIteration },
  );
  const inverse = inverseInformation(objective, found, free.filter((j) => !isSpread(j)).length);
  objective.evaluate(found.x, new Float64Array(free.length));
  const entry = (i: number, j: number): number => (inverse && i >= 0 && j >= 0 ? at(inverse, i, j) : 0);
  const vcov = inverse && dense(start.length, start.length, (i, j) => entry(free.indexOf(i), free.indexOf(j)));
  return { objective, cells, logLik: found.value, converged: found.converged, iterations: found.iterations, vcov };
}

/** A grid about the ignorable fit, widened until its edge is empty. */
function solveFlexible(
  joint: Joint,
  from: Float64Array,
  held: readonly number[],
  width: number,
  onIteration: () => void,
): Solution {
  const q = joint.form.size;
  const step = q === 1 ? 0.2 : 0.5;
  for (let attempt = 0; ; attempt++) {
    const half = Math.round(REACHES[attempt] / step);
    const place = (a: number, c: number): number => (Math.floor(c / (2 * half + 1) ** a) % (2 * half + 1)) - half;
    const cells = dense(q, (2 * half + 1) ** q, (a, c) => (place(a, c) * step) / width);
    const solution = solve(joint, from, held, cells, onIteration);
    const isOnEdge = solution.objective.masses.some(
      (mass, c) => mass > 1e-6 && indices(q).some((a) => Math.abs(place(a, c)) === half),
    );
    if (!isOnEdge) return solution;
    if (attempt === REACHES.length - 1) return { ...solution, converged: false };
  }
}

function describe(
  joint: Joint,
  prepared: Prepared,
  solution: Solution,
  model: Sensitivity["model"],
  width: number | null,
): Sensitivity {
  const { objective, cells, vcov, logLik, converged } = solution;
  const { theta, masses, certificate } = objective;
  const { spread, sigma, alpha, gamma } = layoutOf(joint);
  const loadings = product(prepared.randomTransforms[0], joint.form.loadings(theta.slice(spread, sigma)));
  const points = product(loadings, cells);
  const mean = apply(points, masses);
  const names = columnsOf(prepared.design.random[0].terms).map(({ name }) => name);
  const coefficients = ({ design, fixedTransform }: Prepared, first: number, shift: number): FixedEffect[] => {
    const own = indices(fixedTransform.columns, first);
    const values = apply(
      fixedTransform,
      own.map((j) => theta[j]),
    );
    const covariance = vcov && outerProduct(product(fixedTransform, submatrix(vcov, own)), fixedTransform);
    return columnsOf(design.fixed).map(({ name: term }, j) => {
      const effect = width === null ? -1 : names.indexOf(term);
      if (effect >= 0) return { term, estimate: values[j] + shift * mean[effect], se: null };
      return { term, estimate: values[j], se: covariance && Math.sqrt(at(covariance, j, j)) };
    });
  };
  const within = names.map((_, a) => rowNorm(loadings, a));
  const components = masses.flatMap((weight, c) =>
    weight > 1e-9 ? [{ weight, mean: names.map((_, a) => at(points, a, c) - mean[a]), sd: within }] : [],
  );
  return {
    model,
    width,
    converged,
    logLik,
    fixed: coefficients(prepared, 0, 1),
    attendance: coefficients(joint.visits.prepared, alpha, theta[gamma]),
    gamma: { estimate: theta[gamma], se: vcov && model !== "ignorable" ? Math.sqrt(at(vcov, gamma, gamma)) : null },
    sigma: Math.exp(theta[sigma]),
    sd: within.map((own, a) => Math.sqrt(own ** 2 + sum(components.map((part) => part.weight * part.mean[a] ** 2)))),
    components,
    shortfall: Math.max(0, objective.means.columns * (certificate - 1)),
  };
}

function normalModel(joint: Joint, prepared: Prepared, solution: Solution, settings: Settings): Model {
  const { objective, vcov, logLik, converged, iterations } = solution;
  const { spread, sigma, alpha } = layoutOf(joint);
  const { theta, means, squares } = objective;
  const own = theta.slice(spread, sigma);
  const [loadings, q, m] = [joint.form.loadings(own), joint.form.size, prepared.design.random[0].levels.length];
  const effects = product(loadings, means);
  const covariances = dense(m, q * q);
  for (let i = 0; i < m; i++) {
    const inner = dense(q, q, (a, b) => at(squares, a + b * q, i) - at(means, a, i) * at(means, b, i));
    for (const [e, value] of outerProduct(product(loadings, inner), loadings).values.entries())
      covariances.values[i + e * m] = value;
  }
  const estimate = {
    parameters: { fixed: theta.slice(0, spread), covariance: [own], family: theta.slice(sigma, alpha) },
    logLik,
    converged,
    iterations,
    vcov: vcov && submatrix(vcov, indices(alpha)),
    effects: [{ modes: dense(m, q, (i, a) => at(effects, a, i)), covariances }],
    rowScores: null,
    warnings: [],
  };
  return assembleModel(prepared, estimate, settings);
}

/** A flexible density has a free mean, which both parts of the model must be able to take over. */
function requireMeans(prepared: Prepared, attendance: Prepared): void {
  const effects = columnsOf(prepared.design.random[0].terms).map(({ name }) => name);
  for (const [part, { design }] of Object.entries({ "fixed part": prepared, "attendance formula": attendance })) {
    const lacking = effects.filter((effect) => !columnsOf(design.fixed).some(({ name }) => name === effect));
    if (lacking.length === 0) continue;
    const cause = `A flexible density leaves the mean of each random effect free, and the ${part} lacks ${listNames(lacking)}.`;
    throw new GlmmError("unsupported", cause, "Add it there, or give no widths (--widths none).");
  }
}

function checked(options: DropoutOptions): Required<Omit<DropoutOptions, keyof ProgressOptions>> {
  refuseUnknownOptions("dropout", options, ["attendance", "time", "monotone", "widths", "onProgress", "signal"]);
  const { attendance = "~ 1", time, monotone = false, widths = [0.5, 0.25, 0.1] } = options;
  requireFlag("monotone", monotone);
  if (typeof time !== "string") {
    throw new GlmmError("invalid-option", "dropout needs the option time.", "Name the column that orders the visits.");
  }
  if (typeof attendance !== "string" || !/^\s*~/.test(attendance)) {
    throw new GlmmError("invalid-option", "attendance is not a one-sided formula.", 'Write it as "~ treat".');
  }
  if (!Array.isArray(widths) || !widths.every((width) => typeof width === "number" && width >= 0.01 && width <= 1)) {
    throw new GlmmError(
      "invalid-option",
      `widths is ${JSON.stringify(widths)}.`,
      "Give a list of numbers from 0.01 to 1.",
    );
  }
  return { attendance, time, monotone, widths: widths.toSorted((a, b) => b - a) };
}

/**
 * A linear mixed model whose random effects also drive which visits are missed.
 * `data` has a row for every planned visit, with a missing response where it was missed.
 */
export function dropout(formula: string, data: Data, options: DropoutOptions): DropoutModel {
  const { widths, ...visitOptions } = checked(options ?? {});
  const settings = resolveSettings({ onProgress: options.onProgress, signal: options.signal });
  const table = toTable(data);
  const design = designFor(formula, table, {});
  subjectTerm(design, "A shared-parameter model");
  return withWorkspace(() => {
    // The flexible densities lie on a grid about the intercept, which the paper takes at the covariates' origin.
    const prepared = prepare(design, settings, true);
    const { problem } = prepared;
    const [{ form }] = problem.blocks;
    if (form.size > 2 || form.rank !== form.size) {
      throw new GlmmError(
        "unsupported",
        "A shared-parameter model takes one or two random effects.",
        "Write (1 | g) or (time | g).",
      );
    }
    const visits = visitsOf(table, prepared, visitOptions);
    if (widths.length > 0) requireMeans(prepared, visits.prepared);
    const observed = panelOf(problem);
    const starts = visits.starts.map((_, i) => observed.starts[i] ?? observed.y.length);
    const constants = Float64Array.from(indices(starts.length - 1), (i) => observed.constants[i] ?? 0);
    const joint = { panel: { ...observed, starts, constants }, visits, form };
    const { spread, sigma, gamma } = layoutOf(joint);
    const step = (done: number) => () => settings.report("sensitivity", done, widths.length + 2);

    const [response, attendance] = [problem, visits.prepared.problem].map((own) => laplace().estimate(own));
    const start = concatenate([pack(response.parameters), attendance.parameters.fixed, [0]]);
    if (rowNorm(form.loadings(start.slice(spread, sigma)), 0) < 1e-3 * Math.exp(start[sigma])) {
      const cause = `The subjects' variance in "${design.response.name}" is estimated at zero, so attendance has nothing to share.`;
      throw new GlmmError("unsupported", cause, "Use fit: under this model the missed visits are ignorable.");
    }
    const ignorable = solve(joint, start, [gamma], dense(form.size, 1), step(0));
    const normal = solve(joint, start, [], dense(form.size, 1), step(1));
    const sensitivity = [
      describe(joint, prepared, ignorable, "ignorable", null),
      describe(joint, prepared, normal, "normal", null),
    ];
    let from = normal.objective.theta;
    for (const [k, width] of widths.entries()) {
      const { pivots } = new Overlap(problem);
      const theta = from.map((value, j) => (pivots.includes(j) ? start[j] : value));
      theta.set(rescale(form, start.slice(spread, sigma), width), spread);
      const solution = solveFlexible(joint, theta, [...pivots, ...indices(sigma - spread, spread)], width, step(k + 2));
      sensitivity.push(describe(joint, prepared, solution, "flexible", width));
      from = solution.objective.theta;
    }

    const model = normalModel(joint, prepared, normal, settings);
    const doubts: Warning[] = sensitivity
      .filter((row) => !row.converged && row.model !== "normal")
      .map((row) =>
        warning("not-converged", `The ${row.model} fit${row.width ? ` of width ${row.width}` : ""} did not converge.`),
      );
    if (attendance.divergent) {
      const message =
        "Some visits' attendance is predicted perfectly, so its coefficients run to infinity. Simplify the attendance formula.";
      doubts.push(warning("separation", message));
    }
    // A missed visit is modelled, and not lost.
    const isLossless = design.droppedRows.length === visits.missed;
    const usual = model.warnings.filter(({ code }) => !(isLossless && code === "dropped-rows"));
    const df = model.df + visits.w.rows + 1;
    const fields: DropoutModel = {
      ...model,
      likelihood: "shared-parameter",
      df,
      aic: 2 * (df - normal.logLik),
      bic: Math.log(model.nobs) * df - 2 * normal.logLik,
      attendance: sensitivity[1].attendance,
      gamma: sensitivity[1].gamma,
      sensitivity,
      warnings: [...usual, ...visits.warnings, ...doubts],
    };
    // Without an estimate, no method goes back to the responses' likelihood and leaves attendance out.
    return withState(fields, { ...stateOf(model), origin: { design: prepared.design, settings, estimate: null } });
  });
}
