import { createRandom, dot, indices, type Random } from "@glmm-select/core";

/** Position 0 of `coefficients` and of `loadings` is the intercept, and position j the covariate xj. */
export interface SimulationSpec {
  readonly family: "gaussian" | "binomial" | "poisson";
  readonly groups: number;
  readonly rowsPerGroup: number;
  readonly covariates: number;
  /** How many of the first covariates are offered as random slopes. */
  readonly slopes: number;
  /** Between neighbouring covariates, which are standard normal and autoregressive. */
  readonly correlation?: number;
  readonly sigma?: number;
  readonly coefficients: readonly number[];
  /** The rows of L. A short or missing row is zero. */
  readonly loadings: readonly (readonly number[])[];
}

interface Terms {
  readonly fixed: readonly string[];
  readonly random: readonly string[];
}

export interface Simulation {
  readonly data: Record<string, Float64Array | string[]>;
  /** Offers every candidate. */
  readonly formula: string;
  readonly family: string;
  readonly truth: Terms;
}

const INTERCEPT = "(Intercept)";

function drawResponse({ family, sigma = 1 }: SimulationSpec, eta: number, random: Random): number {
  if (family === "gaussian") return eta + sigma * random.normal();
  return family === "poisson" ? random.poisson(Math.exp(eta)) : random.binomial(1, 1 / (1 + Math.exp(-eta)));
}

export function simulateDesign(spec: SimulationSpec, seed: number): Simulation {
  const { groups, rowsPerGroup, covariates, slopes, correlation = 0, coefficients, loadings } = spec;
  const random = createRandom(seed, "design");
  const rows = groups * rowsPerGroup;
  const names = [INTERCEPT, ...indices(covariates, 1).map((j) => `x${j}`)];

  const columns = [new Float64Array(rows).fill(1)];
  for (let j = 1; j <= covariates; j++) {
    const carried = j === 1 ? 0 : correlation;
    columns.push(columns[j - 1].map((before) => carried * before + Math.sqrt(1 - carried ** 2) * random.normal()));
  }

  const rank = Math.max(0, ...loadings.map((row) => row.length));
  const active = indices(Math.max(coefficients.length, loadings.length));
  const y = new Float64Array(rows);
  const g: string[] = [];
  for (let group = 1; group <= groups; group++) {
    const u = indices(rank).map(() => random.normal());
    const effects = active.map((j) => (coefficients[j] ?? 0) + dot(loadings[j] ?? [], u));
    for (let row = g.length; row < group * rowsPerGroup; row = g.push(`g${group}`)) {
      y[row] = drawResponse(
        spec,
        active.reduce((eta, j) => eta + effects[j] * columns[j][row], 0),
        random,
      );
    }
  }

  const offered = slopes === covariates ? "." : ["1", ...names.slice(1, slopes + 1)].join(" + ");
  return {
    data: { y, g, ...Object.fromEntries(names.map((name, j) => [name, columns[j]]).slice(1)) },
    formula: `y ~ . + (${offered} | g)`,
    family: spec.family,
    truth: {
      fixed: names.filter((_, j) => j > 0 && coefficients[j]),
      random: names.filter((_, j) => loadings[j]?.some((loading) => loading !== 0)),
    },
  };
}

interface Chosen {
  readonly fixed: readonly { readonly term: string }[];
  readonly random: readonly { readonly terms: readonly string[] }[];
}

/** The terms that a model has and should not, plus those that it lacks. */
export function countWrongTerms(model: Chosen, truth: Terms): { fixed: number; random: number } {
  const wrong = (found: readonly string[], wanted: readonly string[]): number =>
    2 * new Set([...found, ...wanted]).size - found.length - wanted.length;
  return {
    fixed: wrong(
      model.fixed.flatMap(({ term }) => (term === INTERCEPT ? [] : [term])),
      truth.fixed,
    ),
    random: wrong(
      model.random.flatMap(({ terms }) => terms),
      truth.random,
    ),
  };
}
