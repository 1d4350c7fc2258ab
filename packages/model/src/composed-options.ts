// The options that higher packages add to `fit` and `select`. They stand here so that the command can list them without
// loading those packages.
import { choiceOption, customOption, GlmmError, numberOption, numberOrWord, type Option } from "@glmm-select/core";

/** A number of classes or "auto". @internal */
export function componentsOption(help: string): Option<number | "auto"> {
  const parse = (text: string): number | string => {
    if (text === "auto" || /^\d+$/.test(text)) return numberOrWord(text);
    throw new GlmmError("invalid-option", `components is "${text}".`, "Give a whole number, or auto.");
  };
  return customOption({ help, value: "number", parse });
}

/** @internal */
export const CLASS_OPTIONS = {
  /** The number of latent classes, or "auto" to choose it by the criterion. */
  components: componentsOption("latent classes of subjects, each with its own model: how many, or auto"),
  /** How many starts to make. By default 40 for each class after the first, or 20 if those all agree. */
  starts: numberOption("the starts of the search for latent classes", { least: 1, most: 10_000, isWhole: true }),
};

/** @internal */
export const RIVAL_OPTIONS = {
  /** "all" makes candidates of `residual` and of the terms of `zeroFormula` and `dispersionFormula`. Default "mean", which keeps them. */
  parts: choiceOption(
    "all makes candidates of the residual structure and of the zero and dispersion terms (default mean)",
    ["mean", "all"],
  ),
};
