// The shared-parameter model of Tsonaka, Verbeke and Lesaffre (2007): one random effect drives response and attendance.
import {
  checkOptions,
  concatenate,
  GlmmError,
  indices,
  listNames,
  type OptionsOf,
  type ProgressOptions,
  type Warning,
  warning,
} from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { columnsOf, type Data, toTable } from "@glmm-select/formula";
import { laplace, Overlap, pack } from "@glmm-select/likelihoods";
import { dense, rowNorm, withWorkspace } from "@glmm-select/linalg";
import { designFor, type Model, type Prepared, prepare, resolveSettings, stateOf, withState } from "@glmm-select/model";
import { DROPOUT_OPTIONS } from "../options.js";
import { panelOf } from "../panel.js";
import { subjectTerm } from "../subjects.js";
import { layoutOf } from "./joint-objective.js";
import { allowingForSpread, describe, normalModel, type Sensitivity } from "./result.js";
import { solve, solveFlexible } from "./solve.js";
import { visitsOf } from "./visits.js";

/** The options of `dropout`. Only `time` is required. */
export interface DropoutOptions extends OptionsOf<typeof DROPOUT_OPTIONS> {
  /** The numeric column that orders each subject's visits. */
  readonly time: string;
}

/** The model with normal random effects. Its `logLik` and `df` include attendance. */
export interface DropoutModel extends Model, Pick<Sensitivity, "attendance" | "gamma"> {
  /** The estimates with dropout ignored, with normal effects, and under each flexible density. */
  readonly sensitivity: readonly Sensitivity[];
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
  checkOptions("dropout", options, DROPOUT_OPTIONS);
  const { attendance = "~ 1", time, monotone = false, widths = [0.5, 0.25, 0.1] } = options;
  if (time === undefined) {
    throw new GlmmError("invalid-option", "dropout needs the option time.", "Name the column that orders the visits.");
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
      sensitivity.push(allowingForSpread(describe(joint, prepared, solution, "flexible", width), sensitivity[1]));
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
