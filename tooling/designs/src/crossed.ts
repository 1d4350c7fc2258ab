import { createRandom, indices } from "@glmm-select/core";
import type { Simulation } from "./simulate.js";

const [SUBJECTS, ITEMS, SESSIONS, COVARIATES] = [40, 30, 8, 20];

/**
 * Subjects crossed with items, and sessions that have no effect. x1 and x2 vary by row, x3 by subject and x4 by item;
 * x1 has a slope by subject and x2 one by item. The truth names a random term as "term | group".
 */
export function simulateCrossed(family: "gaussian" | "binomial", seed: number): Simulation {
  const random = createRandom(seed, "crossed");
  const normals = (count: number): number[] => indices(count).map(() => random.normal());
  const rows = indices(SUBJECTS * ITEMS);
  const [subject, item] = [rows.map((i) => Math.floor(i / ITEMS)), rows.map((i) => i % ITEMS)];
  const by = (group: readonly number[], levels: number): Float64Array => {
    const values = normals(levels);
    return Float64Array.from(group, (k) => values[k]);
  };
  const x = indices(COVARIATES).map((j) =>
    j === 2 ? by(subject, SUBJECTS) : j === 3 ? by(item, ITEMS) : by(rows, rows.length),
  );
  const [a, b, c, d] = [by(subject, SUBJECTS), by(subject, SUBJECTS), by(item, ITEMS), by(item, ITEMS)];
  const y = Float64Array.from(rows, (i) => {
    const eta = a[i] + c[i] + (1 + b[i]) * x[0][i] + (d[i] - 1) * x[1][i] + 1.5 * (x[2][i] + x[3][i]);
    return family === "gaussian" ? eta + random.normal() : random.binomial(1, 1 / (1 + Math.exp(-eta)));
  });
  const labels = (group: readonly number[]): string[] => group.map(String);
  return {
    data: {
      ...{
        y,
        subject: labels(subject),
        item: labels(item),
        session: labels(rows.map(() => Math.floor(SESSIONS * random.uniform()))),
      },
      ...Object.fromEntries(x.map((column, j) => [`x${j + 1}`, column])),
    },
    formula: "y ~ . + (. | subject) + (. | item) + (1 | session)",
    family,
    truth: {
      fixed: ["x1", "x2", "x3", "x4"],
      random: ["(Intercept) | subject", "x1 | subject", "(Intercept) | item", "x2 | item"],
    },
  };
}
