import {
  choiceOption,
  customOption,
  GlmmError,
  listOption,
  type OptionsOf,
  refuseValue,
  switchOption,
  textOption,
} from "@glmm-select/core";
import { LEVEL_OPTIONS } from "../options.js";
import { TEST_OPTIONS } from "../tests/reference.js";

export type Setting = number | string | boolean;
export type Settings = Readonly<Record<string, Setting | readonly Setting[]>>;

function parseSetting(text: string, earlier: Settings = {}): Settings {
  const [, name, values] = /^\s*(.+?)\s*=\s*(.+?)\s*$/s.exec(text) ?? [];
  if (name === undefined) throw new GlmmError("invalid-option", `"${text}" sets nothing.`, 'Write "age=40,60".');
  const before = Object.hasOwn(earlier, name) ? [earlier[name]].flat() : [];
  // Text stays text, since a label such as 1.10 must not pass through a number.
  return { ...earlier, [name]: [...before, ...values.split(/\s*,\s*/)] };
}

function checkSettings(name: string, value: unknown): void {
  const isSetting = (own: unknown): boolean => Number.isFinite(own) || ["string", "boolean"].includes(typeof own);
  const isList = (own: unknown[]): boolean => own.length > 0 && own.every(isSetting);
  const isRecord = typeof value === "object" && value !== null && !Array.isArray(value);
  if (isRecord && Object.values(value).every((own) => isList([own].flat()))) return;
  refuseValue(name, value, "Give a value or a list for each column, as in { age: [40, 60] }.");
}

/** @internal */
export const MEANS_OPTIONS = {
  /** The columns whose levels get a mean each: "arm", "arm:sex" or a list. Without it there is one mean. */
  of: listOption<string | readonly string[]>(
    'the columns whose levels get a mean each, such as arm or "arm:sex"',
    "term",
  ),
  /** Further such columns. Comparisons and their adjustment stay within each of their levels. */
  by: listOption<string | readonly string[]>(
    "further such columns, within whose levels the means are compared",
    "term",
  ),
  /** The values at which to hold a covariate, in place of its mean, or the levels of a factor to use. */
  at: customOption<Settings>(
    {
      help: 'hold a column at these values, such as "age=40,60"; repeat for more',
      value: "setting",
      parse: parseSetting,
    },
    checkSettings,
  ),
  /** A covariate whose slope, on the link's scale, is estimated in place of the mean. */
  slope: textOption("estimate this covariate's slope in place of the mean", "column"),
  /** The scale of the means. Default "response". Comparisons are made on the link's. */
  scale: choiceOption("the scale of the means (default response)", ["response", "link"]),
  /** Every pair, each level against a control, or each against the one before. By default there are no comparisons. */
  compare: choiceOption("compare the means", ["pairwise", "control", "consecutive"]),
  /** The level that `compare: "control"` sets the others against. By default the first. */
  control: customOption<Setting>({ help: "the level to compare the others with (default the first)", value: "level" }),
  /** The allowance for making several comparisons. By default "tukey" for every pair, and otherwise "holm". */
  adjust: choiceOption("allow for several comparisons (default tukey for pairs, otherwise holm)", [
    "tukey",
    "holm",
    "none",
  ]),
  /** Whether to give the comparisons as odds, rate or hazard ratios. */
  exponentiate: switchOption("give the comparisons as odds, rate or hazard ratios"),
  ...LEVEL_OPTIONS,
  ...TEST_OPTIONS,
};

/** The options of `marginalMeans`. */
export interface MeansOptions extends OptionsOf<typeof MEANS_OPTIONS> {}
