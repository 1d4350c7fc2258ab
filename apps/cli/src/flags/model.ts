import { LIKELIHOOD_OPTIONS } from "@glmm-select/likelihoods";
import { CLASS_OPTIONS, MODEL_OPTIONS } from "@glmm-select/model";
import type { Option } from "commander";
import { flagsOf } from "./table.js";

export function modelFlags(): Option[] {
  return flagsOf(MODEL_OPTIONS);
}

export function likelihoodFlags(): Option[] {
  return flagsOf(LIKELIHOOD_OPTIONS);
}

/** For `fit` and `select` alone. */
export function classFlags(): Option[] {
  return flagsOf(CLASS_OPTIONS).map((flag) => flag.helpGroup("Latent classes:"));
}
