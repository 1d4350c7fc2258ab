import type { Dense } from "@glmm-select/linalg";

export type TestName = "satterthwaite" | "kenward-roger" | "wald";

/** How to judge L beta: its Wald statistic under `vcov`, over the rank of L and times `scale`, is F(rank, df). */
export interface Reference {
  readonly vcov: Dense;
  /** For L of full row rank. */
  calibrate(contrast: Dense): { readonly df: number; readonly scale: number };
}
