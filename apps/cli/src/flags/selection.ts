import { RIVAL_OPTIONS } from "@glmm-select/model";
import { SEARCH_OPTIONS } from "@glmm-select/selection";
import type { Option } from "commander";
import { flagsOf } from "./table.js";

export function selectionFlags(): Option[] {
  return flagsOf({ ...SEARCH_OPTIONS, ...RIVAL_OPTIONS });
}
