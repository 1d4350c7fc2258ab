import { GlmmError } from "@glmm-select/core";
import type { Model } from "@glmm-select/model";
import type { Reference } from "../tests/reference.js";

export function robustReference(_model: Model): Reference {
  throw new GlmmError("unsupported", "There are no cluster-robust errors for this model.", "Use another test.");
}
