import type { SimulationSpec } from "./simulate.js";

/** Heiling et al. (2024), section 3: ten true covariates, and eleven random effects on three factors. */
function factorDesign(covariates: number): SimulationSpec {
  const second = [0, -1, -1, -1, -1, -1, 1, 1, 1, 1, 1];
  const third = [-2, 2, -1, 0, 1, -1, 0, 1, -1, 0, 1];
  return {
    family: "binomial",
    groups: 25,
    rowsPerGroup: 100,
    covariates,
    slopes: covariates,
    coefficients: [0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1],
    loadings: second.map((loading, j) => [0.75, 0.75 * loading, 0.75 * third[j]]),
  };
}

/** Hui, Müller and Welsh (2017), section 5: after the first eight coefficients, every third is -1 or 1 in turn. */
function crepeDesign(family: SimulationSpec["family"], groups: number, loadings: number[][]): SimulationSpec {
  const width = Math.ceil(7 * groups ** 0.25);
  const tail = Array.from({ length: width - 8 }, (_, k) => [-1, 0, 0, 1, 0, 0][k % 6]);
  const coefficients = [-1, 3, 1.5, 0, 0, 2, 1, 0, ...tail];
  return {
    family,
    groups,
    rowsPerGroup: 10,
    covariates: width - 1,
    slopes: 7,
    correlation: 0.5,
    coefficients,
    loadings,
  };
}

export const DESIGNS: Readonly<Record<string, SimulationSpec>> = {
  "factor-25": factorDesign(25),
  "factor-100": factorDesign(100),
  "factor-500": factorDesign(500),
  "crepe-gaussian": crepeDesign("gaussian", 30, [
    [3],
    [1.6, 1.2],
    [],
    [],
    [],
    [0, 0, Math.SQRT2],
    [0, 0, 0, Math.SQRT2],
  ]),
  "crepe-binomial": crepeDesign("binomial", 100, [[1], [0, 1], [], [], [], [0, 0, 1]]),
  // Ibrahim et al. (2011), section 4: three slopes of variance 1 and correlation 0.5^|j - k|.
  ibrahim: {
    family: "gaussian",
    groups: 50,
    rowsPerGroup: 12,
    covariates: 8,
    slopes: 8,
    correlation: 0.5,
    sigma: 3,
    coefficients: [0, 3, 2, 1.5],
    loadings: [[], [1], [0.5, Math.sqrt(0.75)], [0.25, Math.sqrt(0.1875), Math.sqrt(0.75)]],
  },
  counts: {
    family: "poisson",
    groups: 40,
    rowsPerGroup: 15,
    covariates: 30,
    slopes: 30,
    correlation: 0.3,
    coefficients: [0.5, 0.4, -0.4, 0, 0.3, 0, 0, -0.3],
    loadings: [[0.6], [0.15, 0.35]],
  },
  "wide-gaussian": {
    family: "gaussian",
    groups: 30,
    rowsPerGroup: 6,
    covariates: 1000,
    slopes: 0,
    correlation: 0.2,
    sigma: 0.5,
    coefficients: [1, 2, 4, 3, 3],
    loadings: [[0.75]],
  },
  "wide-binomial": {
    family: "binomial",
    groups: 40,
    rowsPerGroup: 10,
    covariates: 500,
    slopes: 0,
    correlation: 0.2,
    coefficients: [0.1, 1, -1, 1, -1],
    loadings: [[1]],
  },
  noise: {
    family: "binomial",
    groups: 40,
    rowsPerGroup: 20,
    covariates: 30,
    slopes: 30,
    coefficients: [],
    loadings: [],
  },
};

/** For timing a plain fit: ten covariates and three correlated random effects. */
export function tallDesign(family: SimulationSpec["family"], rows: number): SimulationSpec {
  return {
    family,
    groups: rows / 20,
    rowsPerGroup: 20,
    covariates: 10,
    slopes: 2,
    correlation: 0.3,
    coefficients: [0.2, 0.5, -0.5, 0.3, 0, 0, 0.2],
    loadings: [[0.8], [0.2, 0.5], [0, 0.1, 0.4]],
  };
}
