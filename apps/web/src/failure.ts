import { isGlmmError } from "@glmm-select/core";
import type { Failure } from "./messages.js";

export function failureOf(error: unknown): Failure {
  if (isGlmmError(error)) return { code: error.code, reason: error.reason, hint: error.hint };
  return { code: null, reason: `The work stopped: ${error instanceof Error ? error.message : error}`, hint: "" };
}
