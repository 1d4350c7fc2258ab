import { choiceOption } from "@glmm-select/core";
import type { Dense } from "@glmm-select/linalg";

export const TEST_NAMES = ["satterthwaite", "kenward-roger", "wald", "robust"] as const;
/** How coefficients are tested, and their intervals found. */
export type TestName = (typeof TEST_NAMES)[number];

/** @internal */
export const TEST_OPTIONS = {
  /** How coefficients are tested. By default "satterthwaite" for a Gaussian model that holds its rows, and otherwise "wald". */
  test: choiceOption(
    "how coefficients are tested (default satterthwaite for a Gaussian model, otherwise wald)",
    TEST_NAMES,
  ),
};

/** How to judge L beta: its Wald statistic under `vcov`, over the rank of L and times `scale`, is F(rank, df). */
export interface Reference {
  readonly vcov: Dense;
  /** For L of full row rank. */
  calibrate(contrast: Dense): { readonly df: number; readonly scale: number };
}
