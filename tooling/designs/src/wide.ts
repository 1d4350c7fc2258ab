import { createRandom, indices, type Random } from "@glmm-select/core";

type Columns = Record<string, Float64Array>;

/** Standard normal columns x1, x2, ... with the correlation rho^|j - k|. */
export function simulateChain(rows: number, count: number, rho: number, random: Random): Columns {
  const columns = [new Float64Array(rows).map(random.normal)];
  for (let j = 1; j < count; j++) {
    columns.push(columns[j - 1].map((value) => rho * value + Math.sqrt(1 - rho * rho) * random.normal()));
  }
  return Object.fromEntries(columns.map((values, j) => [`x${j + 1}`, values]));
}

/** Table 1 of Yi and Tang (2022): 100 subjects at 6 visits, with 4 random slopes and 5 coefficients that are not zero. */
export function simulateVisits(
  covariates: number,
  rho: number,
  seed: number,
): { formula: string; data: Columns; beta: number[] } {
  const random = createRandom(seed, "visits");
  const [beta, variances] = [
    [-0.5, 0.8, 2, 0.8, 0.5],
    [0.8, 0.8, 0.9, 0.9, 1, 1],
  ];
  const x = simulateChain(600, covariates, rho, random);
  const z = indices(4).map(() => new Float64Array(600).map(random.normal));
  const effects = indices(100).map(() => {
    const shared = Math.sqrt(0.1) * random.normal();
    return z.map(() => shared + Math.sqrt(0.9) * random.normal());
  });
  const [id, visit] = [z[0].map((_, i) => Math.floor(i / 6)), z[0].map((_, i) => i % 6)];
  const y = id.map((own, i) => {
    const fixed = beta.reduce((total, value, j) => total + value * x[`x${j + 1}`][i], 0);
    const varying = effects[own].reduce((total, value, j) => total + value * z[j][i], 0);
    return fixed + varying + Math.sqrt(variances[visit[i]]) * random.normal();
  });
  return {
    formula: "y ~ 0 + . - visit - z1 - z2 - z3 - z4 + (0 + z1 + z2 + z3 + z4 | id)",
    data: { y, id, visit, ...x, ...Object.fromEntries(z.map((values, j) => [`z${j + 1}`, values])) },
    beta,
  };
}
