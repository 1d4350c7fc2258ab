import { EXPONENTIATE_OPTIONS, LEVEL_OPTIONS, TEST_OPTIONS } from "@glmm-select/inference";
import type { Option } from "commander";

import { likelihoodFlags, modelFlags } from "./model.js";
import { flagsOf } from "./table.js";

export function fitFlags(): Option[] {
  return [...modelFlags(), ...likelihoodFlags()];
}

export function testFlag(): Option {
  const [flag] = flagsOf(TEST_OPTIONS);
  // A mistyped name is refused before the fit, not after it.
  return flag.argParser((name) => {
    TEST_OPTIONS.test.check("test", name);
    return name;
  });
}

export function levelFlag(): Option {
  return flagsOf(LEVEL_OPTIONS)[0];
}

export function exponentiateFlag(): Option {
  return flagsOf(EXPONENTIATE_OPTIONS)[0];
}
