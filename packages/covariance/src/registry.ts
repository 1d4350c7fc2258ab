import { choose, GlmmError } from "@glmm-select/core";
import type { CovarianceStructure } from "./form.js";
import { cholesky, diagonal, eigen, factor } from "./patterned.js";

const STRUCTURES: Readonly<Record<string, CovarianceStructure>> = { cholesky, eigen, factor, diagonal };

/** The structure that the option `covariance` asks for. */
export function resolveCovariance(covariance: string | CovarianceStructure): CovarianceStructure {
  if (typeof covariance === "string") return choose("covariance", covariance, STRUCTURES);
  if (typeof covariance === "function") return covariance;
  throw new GlmmError("invalid-option", "The covariance is not a name or a structure.", 'Try "diagonal".');
}
