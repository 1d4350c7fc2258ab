// A model's figures, and their comparison with published ones.
import { indices, sum } from "@glmm-select/core";
import type { Model } from "glmm-select";
import type { Comparison } from "./check.js";

export const estimates = (model: Model): number[] => model.fixed.map(({ estimate }) => estimate);
export const errors = (model: Model): number[] => model.fixed.map(({ se }) => se ?? Number.NaN);
export const sds = (model: Model): number[] => model.random.flatMap(({ sd }) => sd);
export const variances = (model: Model): number[] => sds(model).map((sd) => sd * sd);
export const logLik = (model: Model): number => model.logLik ?? Number.NaN;
export const diagnostic = (model: Model, name: string): number => model.diagnostics?.[name] ?? Number.NaN;
export const warns = (model: Model, code: string): number => Number(model.warnings.some((own) => own.code === code));

/** One comparison for each published figure. */
export function beside(
  what: string,
  ours: number | readonly number[],
  expected: number | readonly number[],
  tolerance: number,
): Comparison[] {
  const [own, wanted] = [[ours].flat(), [expected].flat()];
  return wanted.map((value, j) => ({
    what: wanted.length > 1 ? `${what} ${j + 1}` : what,
    ours: own[j],
    expected: value,
    tolerance,
  }));
}

/** The mean of each figure over the replicates. */
export function meansOver(replicates: number, figures: (replicate: number) => readonly number[]): number[] {
  const rows = indices(replicates).map(figures);
  return rows[0].map((_, j) => sum(rows.map((row) => row[j])) / replicates);
}

export const logistic = (eta: number): number => 1 / (1 + Math.exp(-eta));
