// What a page says about a model, computed once for its sentences, tables and plots.
import { isGlmmError } from "@glmm-select/core";
import { type Check, checkModel, type FixedTests, type TestOptions, testFixed } from "@glmm-select/inference";
import type { Model } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";

export interface Showing extends TestOptions {
  readonly exponentiate?: boolean;
  readonly dataName?: string;
}

export interface Findings {
  readonly model: Model | SelectedModel;
  readonly options: Showing;
  readonly tests: FixedTests;
  /** Null where the model cannot be checked, as when it was loaded from a file. */
  readonly checks: readonly Check[] | null;
}

export function unlessUnsupported<T>(work: () => T): T | null {
  try {
    return work();
  } catch (error) {
    if (isGlmmError(error) && ["unsupported", "too-large"].includes(error.code)) return null;
    throw error;
  }
}

/** A model that the checks refuse, for whatever reason, still gets its report, which says that it was not checked. */
function checksOf(model: Model): readonly Check[] | null {
  try {
    return checkModel(model).checks;
  } catch (error) {
    if (isGlmmError(error)) return null;
    throw error;
  }
}

export function findingsOf(model: Model, options: Showing): Findings {
  const checks = checksOf(model);
  return { model, options, tests: testFixed(model, { test: options.test }), checks: checks?.length ? checks : null };
}
