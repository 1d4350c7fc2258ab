// Selection problems shaped like real studies: unbalanced, with group-level covariates, and often not the model as written.
import { createRandom, indices, type Random, sum } from "@glmm-select/core";
import type { Simulation } from "./simulate.js";

type Row = Readonly<Record<string, number>>;

/** x1, x2, ... vary by row, and w1, w2, ... by group. All are standard normal. */
export interface FieldSpec {
  readonly family: string;
  readonly groups: number;
  /** The least and the most rows of a group. */
  readonly sizes: readonly [number, number];
  readonly rowCovariates: number;
  readonly groupCovariates?: number;
  readonly intercept?: number;
  /** Of the random intercept. */
  readonly sd: number;
  readonly effects: Row;
  /** The sds of the true random slopes. */
  readonly slopes?: Row;
  /** The covariates that are offered as random slopes. */
  readonly offered?: readonly string[];
  /** The lag-one correlation, within a group, of the covariates and of `noise`. */
  readonly persistence?: number;
  /** The share of the covariates' cells that are missing. */
  readonly holes?: number;
  /** `noise` is standard normal. */
  respond(eta: number, random: Random, row: Row, noise: number): number;
  /** The warning that the model as written deserves, if it is wrong. */
  readonly misfit?: string;
}

export function simulateField(spec: FieldSpec, seed: number): Simulation {
  const { groups, sizes, effects, slopes = {}, offered = [], persistence = 0, holes = 0 } = spec;
  const random = createRandom(seed, "field");
  const draw = (prefix: string, count: number, value: (name: string) => number): Row =>
    Object.fromEntries(indices(count, 1).map((j) => [`${prefix}${j}`, value(`${prefix}${j}`)]));
  const next = (value: number): number => persistence * value + Math.sqrt(1 - persistence ** 2) * random.normal();

  const rows = indices(groups).flatMap((group) => {
    const constants = draw("w", spec.groupCovariates ?? 0, random.normal);
    const level = (spec.intercept ?? 0) + spec.sd * random.normal();
    const deviations = Object.entries(slopes).map(([name, sd]) => [name, sd * random.normal()] as const);
    const coefficients = [...Object.entries(effects), ...deviations];
    let [varying, noise] = [draw("x", spec.rowCovariates, random.normal), random.normal()];
    return indices(sizes[0] + Math.floor(random.uniform() * (sizes[1] - sizes[0] + 1))).map(() => {
      [varying, noise] = [draw("x", spec.rowCovariates, (name) => next(varying[name])), next(noise)];
      const row = { ...constants, ...varying };
      const eta = level + sum(coefficients.map(([name, coefficient]) => coefficient * row[name]));
      return { group, row, y: spec.respond(eta, random, row, noise) };
    });
  });
  const covariates = Object.keys(rows[0].row).map((name) => [
    name,
    Float64Array.from(rows, ({ row }) => (holes > 0 && random.uniform() < holes ? Number.NaN : row[name])),
  ]);
  return {
    data: {
      y: Float64Array.from(rows, ({ y }) => y),
      g: rows.map(({ group }) => `g${group}`),
      ...Object.fromEntries(covariates),
    },
    formula: `y ~ . + (${["1", ...offered].join(" + ")} | g)`,
    family: spec.family,
    truth: { fixed: Object.keys(effects), random: ["(Intercept)", ...offered.filter((name) => name in slopes)] },
  };
}

const normal = { family: "gaussian", respond: (eta, _, __, noise) => eta + noise } satisfies Partial<FieldSpec>;
const binary = {
  family: "binomial",
  respond: (eta, random) => random.binomial(1, 1 / (1 + Math.exp(-eta))),
} satisfies Partial<FieldSpec>;
const plots = {
  family: "poisson",
  groups: 18,
  sizes: [8, 24],
  rowCovariates: 8,
  intercept: 1.5,
  sd: 0.5,
  effects: { x1: 0.45, x3: -0.35 },
  offered: ["x1", "x2"],
} as const;
const patients = {
  groups: 50,
  sizes: [3, 10],
  rowCovariates: 8,
  sd: 0.8,
  effects: { x1: 0.5, x3: 0.5 },
  offered: ["x1", "x2"],
} as const;

export const FIELD_DESIGNS: Readonly<Record<string, FieldSpec>> = {
  "ten-clinics": {
    ...normal,
    groups: 10,
    sizes: [8, 40],
    rowCovariates: 4,
    groupCovariates: 5,
    sd: 0.8,
    effects: { x1: 0.4, x2: 0.3 },
  },
  "group-effects": {
    ...normal,
    groups: 45,
    sizes: [10, 40],
    rowCovariates: 4,
    groupCovariates: 5,
    sd: 0.7,
    effects: { x1: 0.3, w1: 0.4, w2: 0.4 },
  },
  "rare-events": {
    ...binary,
    groups: 30,
    sizes: [20, 100],
    rowCovariates: 8,
    intercept: -3.5,
    sd: 1,
    effects: { x1: 0.6, x2: 0.6 },
  },
  "missing-cells": {
    ...normal,
    groups: 30,
    sizes: [8, 20],
    rowCovariates: 25,
    sd: 0.8,
    effects: { x1: 0.35, x2: 0.35 },
    holes: 0.08,
  },
  overdispersed: {
    ...plots,
    respond: (eta, random) => random.poisson(Math.exp(eta + 0.7 * random.normal())),
    misfit: "overdispersion",
  },
  "extra-zeros": {
    ...plots,
    respond: (eta, random) => random.binomial(1, 0.75) * random.poisson(Math.exp(eta)),
    misfit: "excess-zeros",
  },
  serial: {
    ...normal,
    groups: 30,
    sizes: [10, 30],
    rowCovariates: 8,
    sd: 1,
    effects: { x1: 0.45, x2: 0.45 },
    persistence: 0.7,
    misfit: "serial-correlation",
  },
  "slopes-not-offered": {
    ...normal,
    groups: 25,
    sizes: [15, 45],
    rowCovariates: 6,
    sd: 0.8,
    effects: { x1: 0.7 },
    slopes: { x1: 0.4, x2: 0.4, x3: 0.4 },
    misfit: "missing-slope",
  },
  outliers: {
    ...patients,
    family: "gaussian",
    respond: (eta, random, _, noise) => eta + noise * (random.uniform() < 0.05 ? 5 : 1),
    misfit: "heavy-tails",
  },
  "unequal-variance": {
    ...patients,
    family: "gaussian",
    respond: (eta, _, { x2 }, noise) => eta + noise * Math.exp(0.5 * x2),
    misfit: "unequal-variance",
  },
};
