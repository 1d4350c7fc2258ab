// The tails and the spread of a continuous response.

import { createRandom, dot, normalCdf, take } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import {
  addCrossProduct,
  addGram,
  addScaled,
  Cholesky,
  inner,
  Matrix,
  scaleRows,
  toDense,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { fittedRows, quantileResidual, stateOf } from "@glmm-select/model";
import { fTail } from "../distributions.js";
import { type Evidence, robustAdvice, robustRemedies, standardColumn } from "./evidence.js";
import { type Check, familyRemedies, isClear, ranked, rounded, verdict } from "./verdict.js";

/** That of a t distribution on 10 degrees of freedom. */
const NOTABLE_KURTOSIS = 1;
/** The residuals' sd, one sd of a term above its mean over one sd below. */
const NOTABLE_RATIO = 1.3;
/** A row that all but determines its own random effect has no residual to speak of. */
const MOST_LEVERAGE = 0.9;
const LEAST_ROWS = 20;
/** Residuals that have to be simulated are found for at most this many rows, evenly spaced. */
const MOST_SIMULATED = 2000;
const DRAWS = 60;
const WORST = 3;
/** A term with more columns than this is not looked at. */
const WIDEST = 50;

/** On the problem's rows. Those that have no residual hold zeros. */
export interface Residuals {
  /** 1 for each row that has one. */
  readonly used: Matrix;
  readonly count: number;
  /** Quantile residuals, scaled up by what the random effects have absorbed. */
  readonly values: Matrix;
  /** Each row's predictor as the other rows would give it, which is independent of its residual. */
  readonly predictor: Matrix;
}

/** The fit's own predictor and quantile residual of each of the problem's rows. */
function rowFits({ model, objective: { modes, problem }, order }: Evidence): {
  eta: Float64Array;
  residual: (i: number) => number;
} {
  const [score, weight] = [modes.score.values, modes.weight.values];
  if (problem.family.normal && !model.classes)
    return { eta: modes.eta.values, residual: (i) => score[i] / Math.sqrt(weight[i]) };
  const fit = fittedRows(model, "checkModel");
  const residual = quantileResidual(fit, createRandom(1, "checks"), DRAWS);
  return { eta: take(fit.eta, order), residual: (i) => residual(order[i]) };
}

export function continuousResiduals(evidence: Evidence): Residuals | null {
  const {
    model,
    objective: { modes },
    variances,
  } = evidence;
  const { family } = stateOf(model);
  const { support, exponential } = traitsOf(family);
  const isContinuous = support === "real" || support === "positive" || support === "fraction";
  if (!isContinuous || !(exponential || family.sample)) return null;
  const { rows } = modes.score;
  // Outside the exponential family a row's observed weight depends on its residual.
  const weight = (exponential ? modes.weight : Matrix.filled(rows, total(modes.weight) / rows)).values;
  const stride = exponential ? 1 : Math.ceil(rows / MOST_SIMULATED);
  const [{ eta, residual }, score] = [rowFits(evidence), modes.score.values];
  const [used, values, predictor] = [0, 1, 2].map(() => Matrix.zeros(rows));
  const [isUsed, scaled, others] = [used.values, values.values, predictor.values];
  for (let i = 0; i < rows; i += stride) {
    const left = 1 - weight[i] * variances[i];
    if (!(left > 1 - MOST_LEVERAGE)) continue;
    isUsed[i] = 1;
    scaled[i] = residual(i) / Math.sqrt(left);
    others[i] = eta[i] - (variances[i] * score[i]) / left;
  }
  const count = total(used);
  return count < LEAST_ROWS ? null : { used, count, values, predictor };
}

/** The normal score of a sample's kurtosis (Anscombe and Glynn 1983). */
function kurtosisScore(kurtosis: number, n: number): number {
  const variance = (24 * n * (n - 2) * (n - 3)) / ((n + 1) ** 2 * (n + 3) * (n + 5));
  const standard = (kurtosis - (3 * (n - 1)) / (n + 1)) / Math.sqrt(variance);
  const skew =
    ((6 * (n * n - 5 * n + 2)) / ((n + 7) * (n + 9))) * Math.sqrt((6 * (n + 3) * (n + 5)) / (n * (n - 2) * (n - 3)));
  const df = 6 + (8 / skew) * (2 / skew + Math.sqrt(1 + 4 / skew ** 2));
  const base = Math.max(1e-9, 1 + standard * Math.sqrt(2 / (df - 4)));
  return (1 - 2 / (9 * df) - Math.cbrt((1 - 2 / df) / base)) / Math.sqrt(2 / (9 * df));
}

/** The positions of the `WORST` largest. */
function largestOf(squares: Float64Array): number[] {
  let worst: number[] = [];
  for (let k = 0; k < squares.length; k++) {
    if (worst.length === WORST && squares[k] <= squares[worst[WORST - 1]]) continue;
    worst = [...worst, k].sort((a, b) => squares[b] - squares[a]).slice(0, WORST);
  }
  return worst;
}

export function heavyTails({ model, design, order }: Evidence, { count, values }: Residuals): Check | null {
  const squares = scaleRows(Matrix.unset(values.rows), values, values);
  const excess = (count * inner(squares, squares)) / total(squares) ** 2 - 3;
  const named = largestOf(squares.values)
    .map((i) => `${design.rows[order[i]] + 1} (${rounded(values.values[i])})`)
    .join(", ");
  const { support } = traitsOf(stateOf(model).family);
  const remedy = support === "real" ? 'use the family "student-t"' : 'select with family: "auto"';
  return verdict(
    "heavy-tails",
    { statistic: excess, p: normalCdf(-kurtosisScore(excess + 3, count)), isLarge: excess > NOTABLE_KURTOSIS },
    `The residuals' excess kurtosis is ${rounded(excess)}: their tails are not clearly heavy.`,
    `The residuals have heavy tails, with an excess kurtosis of ${rounded(excess)}. The worst rows are ${named}. Look at those, or ${remedy}.`,
    familyRemedies(support === "real" && model.family !== "student-t" ? ["student-t"] : []),
  );
}

/** In place, over the rows that have a residual. The others become zero. */
function centre(columns: Matrix, { used, count }: Residuals): Matrix {
  scaleRows(columns, used, columns);
  for (let j = 0; j < columns.columns; j++) addScaled(columns.column(j), -total(columns.column(j)) / count, used);
  return columns;
}

function writeSizes(out: Float64Array, values: Float64Array): void {
  for (let i = 0; i < values.length; i++) out[i] = Math.abs(values[i]);
}

/** Levene's idea: the residuals' sizes, regressed on the fit and on each term. */
export function unequalVariance(evidence: Evidence, residuals: Residuals): Check | null {
  const [{ model, design, objective }, { count: n, values, predictor }] = [evidence, residuals];
  const sizes = Matrix.unset(values.rows);
  writeSizes(sizes.values, values.values);
  const [typical, gaps] = [total(sizes) / n, centre(sizes, residuals)];
  const squares = inner(gaps, gaps);
  const against = (label: string | null, x: Matrix) => {
    const gram = new Cholesky(toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, centre(x, residuals))), 1e-9);
    const root = gram.forward(addCrossProduct(Matrix.zeros(x.columns), 1, x, gaps).values);
    const [explained, rank] = [dot(root, root), x.columns - gram.dropped.length];
    const df = n - rank - 1;
    const ratio = Math.exp((2 * Math.sqrt(explained / n)) / typical);
    const p = rank > 0 && df > 0 ? fTail(explained / rank / ((squares - explained) / df), rank, df) : Number.NaN;
    return { label, statistic: ratio, p, isLarge: ratio > NOTABLE_RATIO };
  };
  const terms = design.fixed.filter(({ variables, columns }) => variables.length > 0 && columns.length <= WIDEST);
  const findings = ranked([
    ...(terms.length + design.random.length > 0 ? [against(null, predictor.clone())] : []),
    ...terms.map(({ label, columns }) =>
      withWorkspace(() => {
        const x = Matrix.unset(values.rows, columns.length);
        for (const [j, column] of columns.entries()) x.column(j).set(standardColumn(evidence, column.values));
        return against(label, x);
      }),
    ),
  ]);
  if (findings.length === 0) return null;
  const [worst] = findings;
  const labels = findings.filter(isClear).flatMap(({ label }) => label ?? []);
  const dispersionFormula = `~ ${labels.slice(0, 5).join(" + ")}`;
  const isPositive = objective.problem.observations.y.every((value) => value > 0);
  const families = isPositive ? ["gamma", "lognormal"].filter((name) => name !== model.family) : [];
  const remedy =
    labels.length > 0
      ? `Give dispersionFormula: "${dispersionFormula}"`
      : 'Transform the response, or use a family such as "gamma" or "lognormal"';
  return verdict(
    "unequal-variance",
    worst,
    "The residuals' spread does not clearly change with the fitted values or with any term.",
    `The residuals' sd changes about ${rounded(worst.statistic)}-fold with ${worst.label ?? "the fitted values"}. ${remedy}.${robustAdvice(model)}`,
    [
      ...(labels.length > 0 ? [{ options: { dispersionFormula } }] : familyRemedies(families)),
      ...robustRemedies(model),
    ],
  );
}
