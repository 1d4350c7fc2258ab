import { sum, type Table } from "@glmm-select/core";
import type { Model } from "glmm-select";
import type { Comparison } from "./check.js";

export function numbersIn(table: Table, name: string): Float64Array {
  const column = table.column(name);
  return column.kind === "factor" ? Float64Array.from(column.codes) : column.values;
}

export function meanOf(values: ArrayLike<number>): number {
  return sum(values) / values.length;
}

/** With divisor N less `lost`. */
export function sdOf(values: Float64Array, lost = 0): number {
  const mean = meanOf(values);
  return Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / (values.length - lost));
}

export function standardized(values: Float64Array, lost = 0): Float64Array {
  const [mean, sd] = [meanOf(values), sdOf(values, lost)];
  return values.map((value) => (value - mean) / sd);
}

export function coefficientOf({ fixed }: Model, term: string): number {
  return fixed.find((effect) => effect.term === term)?.estimate ?? 0;
}

/** Each of `published` beside our figure of that name, or else beside the coefficient. */
export function compareFigures(
  model: Model,
  expected: Readonly<Record<string, number>>,
  tolerance: number,
  figures: Readonly<Record<string, number>> = {},
): Comparison[] {
  const all: Record<string, number> = {
    size: model.fixed.filter(({ term }) => term !== "(Intercept)").length,
    logLik: model.logLik ?? Number.NaN,
    "residual variance": (model.sigma ?? 0) ** 2,
    variance: (model.random[0]?.sd[0] ?? 0) ** 2,
    ...figures,
  };
  return Object.entries(expected).map(([what, value]) => ({
    what,
    ours: all[what] ?? coefficientOf(model, what),
    expected: value,
    tolerance,
  }));
}
