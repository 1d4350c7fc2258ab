// The tails and the spread of a continuous response.
import { createRandom, dot, normalCdf, rowsWhere, sum, take, takeCodes } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { Cholesky, dense } from "@glmm-select/linalg";
import { type FittedRows, quantileResidual, stateOf } from "@glmm-select/model";
import { fTail } from "../distributions.js";
import { type Evidence, robustAdvice, robustRemedies } from "./evidence.js";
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

export interface Residuals {
  /** In the design. */
  readonly rows: Int32Array;
  /** Quantile residuals, scaled up by what the random effects have absorbed. */
  readonly values: Float64Array;
  /** Each row's predictor as the other rows would give it, which is independent of its residual. */
  readonly predictor: Float64Array;
}

export function continuousResiduals({ objective, order, variances }: Evidence, fit: FittedRows): Residuals | null {
  const { support, exponential } = traitsOf(fit.family);
  const isContinuous = support === "real" || support === "positive" || support === "fraction";
  if (!isContinuous || !(exponential || fit.family.sample)) return null;
  const [score, weight] = [objective.modes.score.toArray(), objective.modes.weight.toArray()];
  // Outside the exponential family a row's observed weight depends on its residual.
  if (!exponential) weight.fill(sum(weight) / weight.length);
  const left = (i: number): number => 1 - weight[i] * variances[i];
  const stride = exponential ? 1 : Math.ceil(order.length / MOST_SIMULATED);
  const used = rowsWhere(order.length, (i) => (stride === 1 || i % stride === 0) && left(i) > 1 - MOST_LEVERAGE);
  if (used.length < LEAST_ROWS) return null;
  const residual = quantileResidual(fit, createRandom(1, "checks"), DRAWS);
  const [values, predictor] = [new Float64Array(used.length), new Float64Array(used.length)];
  for (let k = 0; k < used.length; k++) {
    const i = used[k];
    values[k] = residual(order[i]) / Math.sqrt(left(i));
    predictor[k] = fit.eta[order[i]] - (variances[i] * score[i]) / left(i);
  }
  return { rows: takeCodes(order, used), values, predictor };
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

export function heavyTails({ model, design }: Evidence, { rows, values }: Residuals): Check | null {
  const squares = new Float64Array(values.length);
  for (let k = 0; k < values.length; k++) squares[k] = values[k] * values[k];
  const excess = (values.length * dot(squares, squares)) / sum(squares) ** 2 - 3;
  let worst: number[] = [];
  for (let k = 0; k < squares.length; k++) {
    if (worst.length === WORST && squares[k] <= squares[worst[WORST - 1]]) continue;
    worst = [...worst, k].sort((a, b) => squares[b] - squares[a]).slice(0, WORST);
  }
  const named = worst.map((k) => `${design.rows[rows[k]] + 1} (${rounded(values[k])})`).join(", ");
  const { support } = traitsOf(stateOf(model).family);
  const remedy = support === "real" ? 'use the family "student-t"' : 'select with family: "auto"';
  return verdict(
    "heavy-tails",
    { statistic: excess, p: normalCdf(-kurtosisScore(excess + 3, values.length)), isLarge: excess > NOTABLE_KURTOSIS },
    `The residuals' excess kurtosis is ${rounded(excess)}: their tails are not clearly heavy.`,
    `The residuals have heavy tails, with an excess kurtosis of ${rounded(excess)}. The worst rows are ${named}. Look at those, or ${remedy}.`,
    familyRemedies(support === "real" && model.family !== "student-t" ? ["student-t"] : []),
  );
}

/** In place. */
function centre(values: Float64Array): Float64Array {
  const mean = sum(values) / values.length;
  for (let i = 0; i < values.length; i++) values[i] -= mean;
  return values;
}

/** Levene's idea: the residuals' sizes, regressed on the fit and on each term. */
export function unequalVariance(
  { model, design, objective }: Evidence,
  { rows, values, predictor }: Residuals,
): Check | null {
  const n = values.length;
  const sizes = new Float64Array(n);
  for (let k = 0; k < n; k++) sizes[k] = Math.abs(values[k]);
  const [typical, gaps] = [sum(sizes) / n, centre(sizes)];
  const total = dot(gaps, gaps);
  const against = (label: string | null, columns: readonly Float64Array[]) => {
    const x = columns.map(centre);
    const gram = new Cholesky(
      dense(x.length, x.length, (i, j) => (i < j ? 0 : dot(x[i], x[j]))),
      1e-9,
    );
    const root = gram.forward(x.map((column) => dot(column, gaps)));
    const [explained, rank] = [dot(root, root), x.length - gram.dropped.length];
    const df = n - rank - 1;
    const ratio = Math.exp((2 * Math.sqrt(explained / n)) / typical);
    const p = rank > 0 && df > 0 ? fTail(explained / rank / ((total - explained) / df), rank, df) : Number.NaN;
    return { label, statistic: ratio, p, isLarge: ratio > NOTABLE_RATIO };
  };
  const terms = design.fixed.filter(({ variables, columns }) => variables.length > 0 && columns.length <= WIDEST);
  const findings = ranked([
    ...(terms.length + design.random.length > 0 ? [against(null, [predictor.slice()])] : []),
    ...terms.map(({ label, columns }) =>
      against(
        label,
        columns.map((column) => take(column.values, rows)),
      ),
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
