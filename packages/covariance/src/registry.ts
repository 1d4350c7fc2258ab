import { choose, GlmmError } from "@glmm-select/core";
import type { CovarianceStructure } from "./form.js";
import { cholesky, diagonal, eigen, factor } from "./patterned.js";

const STRUCTURES = { cholesky, eigen, factor, diagonal } satisfies Record<string, CovarianceStructure>;

export type CovarianceName = keyof typeof STRUCTURES;
/** @internal */
export const COVARIANCE_NAMES = Object.keys(STRUCTURES) as readonly CovarianceName[];

/** The structure that the option `covariance` asks for. */
export function resolveCovariance(covariance: string | CovarianceStructure): CovarianceStructure {
  if (typeof covariance === "string") return choose<CovarianceStructure>("covariance", covariance, STRUCTURES);
  if (typeof covariance === "function") return covariance;
  throw new GlmmError("invalid-option", "The covariance is not a name or a structure.", 'Try "diagonal".');
}
