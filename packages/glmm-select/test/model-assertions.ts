import { expectClose } from "@glmm-select/testing";
import { type Data, type FixedEffect, loadModel, type Model, saveModel, simulate } from "glmm-select";
import { expect } from "vitest";

export const warningCodes = (model: Model) => model.warnings.map(({ code }) => code);
export const sds = (model: Model) => model.random.flatMap(({ sd }) => sd);

export function expectCoefficients(rows: readonly FixedEffect[] = [], estimates: number[], errors: number[]): void {
  expectClose(
    rows.map(({ estimate }) => estimate),
    estimates,
    1e-4,
    "estimates",
  );
  expectClose(
    rows.map(({ se }) => se),
    errors,
    2e-4,
    "standard errors",
  );
}

export function expectSameFit(model: Model, other: Model, tolerance = 1e-5): void {
  const sizes = (own: Model) => [...own.fixed.map(({ estimate }) => Math.abs(estimate)), ...sds(own)];
  expectClose(model.logLik, other.logLik, 1e-8, "logLik");
  expectClose(sizes(model), sizes(other), tolerance, "estimates");
  expectClose(
    model.fixed.map(({ se }) => se),
    other.fixed.map(({ se }) => se),
    1e-3,
    "standard errors",
  );
}

/** A saved and loaded model predicts and draws exactly as it did. */
export function expectSurvivesSaving(model: Model, data: Data, predictor: (model: Model, data: Data) => unknown): void {
  const loaded = loadModel(saveModel(model));
  expect(predictor(loaded, data)).toEqual(predictor(model, data));
  expect(simulate(loaded, { data })).toEqual(simulate(model, { data }));
}
