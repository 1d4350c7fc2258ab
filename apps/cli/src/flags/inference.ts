import { choose } from "@glmm-select/core";
import { Option } from "commander";
import { numberFlag } from "./kinds.js";
import { likelihoodFlags, modelFlags } from "./model.js";

export function fitFlags(): Option[] {
  return [...modelFlags(), ...likelihoodFlags()];
}

export function testFlag(): Option {
  const description = "satterthwaite (default for a Gaussian model), kenward-roger (with --reml) or wald";
  return new Option("--test <name>", description).argParser((name) =>
    choose("test", name, { satterthwaite: name, "kenward-roger": name, wald: name }),
  );
}

export function levelFlag(): Option {
  return numberFlag("--level <number>", "the intervals' coverage (default 0.95)");
}
