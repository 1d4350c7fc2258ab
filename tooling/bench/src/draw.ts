// Seeded tables for the races.
import { createRandom, indices, type Random } from "@glmm-select/core";
import type { Columns } from "./files.js";

export type Row = Record<string, number>;

/** `setUp` draws the effects, and returns what draws row i. */
export function drawRows(count: number, setUp: (random: Random) => (i: number) => Row): () => Columns {
  return () => {
    const rowAt = setUp(createRandom(1, "bench"));
    const columns: Record<string, Float64Array> = {};
    for (let i = 0; i < count; i++) {
      for (const [name, value] of Object.entries(rowAt(i))) {
        columns[name] ??= new Float64Array(count);
        columns[name][i] = value;
      }
    }
    return columns;
  };
}

export const effects = (random: Random, count: number, sd: number): number[] =>
  indices(count).map(() => sd * random.normal());
export const below = (random: Random, count: number): number => Math.floor(count * random.uniform());
export const flip = (random: Random, logit: number): number => Number(random.uniform() < 1 / (1 + Math.exp(-logit)));

export function covariates(random: Random, count: number): Row {
  return Object.fromEntries(indices(count, 1).map((j) => [`x${j}`, random.normal()]));
}

/** One random intercept, two covariates, and the response that `respond` draws from the predictor. */
export function clustered(
  rows: number,
  groups: number,
  respond: (random: Random, eta: number, x: Row) => number,
): () => Columns {
  return drawRows(rows, (random) => {
    const own = effects(random, groups, 0.6);
    return (i) => {
      const [g, x] = [i % groups, covariates(random, 2)];
      return { y: respond(random, 0.4 * x.x1 + own[g], x), g, ...x };
    };
  });
}

/** Users rate items, some of which are far more popular than others. */
export function ratings(
  rows: number,
  users: number,
  items: number,
  respond = (random: Random, eta: number): number => eta + random.normal(),
): () => Columns {
  return drawRows(rows, (random) => {
    const [u, v] = [effects(random, users, 0.5), effects(random, items, 0.7)];
    return () => {
      const [user, item, x1, x2] = [
        below(random, users),
        Math.floor(items * random.uniform() ** 2),
        random.normal(),
        random.normal(),
      ];
      return { y: respond(random, 0.3 * x1 + u[user] + v[item]), user, item, x1, x2 };
    };
  });
}

export const RATINGS_FORMULA = "y ~ x1 + x2 + (1 | user) + (1 | item)";
