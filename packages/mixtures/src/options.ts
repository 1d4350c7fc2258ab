import {
  customOption,
  GlmmError,
  numberOption,
  PROGRESS_OPTIONS,
  parseNumber,
  refuseValue,
  switchOption,
  textOption,
} from "@glmm-select/core";
import { componentsOption } from "@glmm-select/model";
import { seedOf } from "./subjects.js";

/** @internal */
export const CLUSTER_OPTIONS = {
  /** The number of clusters. "auto", the default, takes the one from 1 to 3 with the lowest penalized expected deviance. */
  components: componentsOption("the number of clusters, or auto (default): 1 to 3, by penalized expected deviance"),
  /** The draws kept from each of two chains. Default 1000. */
  draws: numberOption("the draws kept from each of two chains (default 1000)", { least: 20, most: 1e5, isWhole: true }),
  /** The sweeps before the first draw. Default 1000. */
  burnIn: numberOption("the sweeps before the first draw (default 1000)", { least: 0, most: 1e7, isWhole: true }),
  /** The sweeps from one draw to the next. Default 10. */
  thin: numberOption("the sweeps from one draw to the next (default 10)", { least: 1, most: 1e4, isWhole: true }),
  /** Fixes the draws. Default 1. */
  seed: customOption<number | string>({ help: "fixes the draws", value: "number", parse: parseNumber }, (_, value) => {
    seedOf(value);
  }),
  ...PROGRESS_OPTIONS,
};

/** @internal */
export const DROPOUT_OPTIONS = {
  /** The numeric column that orders each subject's visits. */
  time: textOption("orders each subject's planned visits", "column"),
  /** The terms of the logit of attending a visit, such as "~ treat". Default "~ 1". */
  attendance: customOption<string>(
    { help: 'the terms of the logit of attending, such as "~ treat" (default "~ 1")', value: "formula" },
    (name, value) => {
      if (typeof value === "string" && /^\s*~/.test(value)) return;
      throw new GlmmError("invalid-option", `${name} is not a one-sided formula.`, 'Write it as "~ treat".');
    },
  ),
  /** Whether a subject who misses a visit has left for good. Default false. */
  monotone: switchOption("a subject who misses a visit has left for good"),
  /** For each flexible density, the sd of its normals as a share of the random effects' own. Default 0.5, 0.25, 0.1. */
  widths: customOption<readonly number[]>(
    {
      help: "the flexible densities' smoothness (default 0.5,0.25,0.1), or none",
      value: "list",
      parse: (text) => (text === "none" ? [] : text.split(",").map(parseNumber)),
    },
    (name, value) => {
      if (Array.isArray(value) && value.every((width) => typeof width === "number" && width >= 0.01 && width <= 1))
        return;
      refuseValue(name, value, "Give a list of numbers from 0.01 to 1.");
    },
  ),
  ...PROGRESS_OPTIONS,
};
