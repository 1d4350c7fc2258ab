// The library's tables of options, and what a form holds for them.
import { type Flag, type OptionTable, refuseValue } from "@glmm-select/core";
import { EXPONENTIATE_OPTIONS, TEST_OPTIONS } from "@glmm-select/inference";
import { READ_OPTIONS } from "@glmm-select/io/portable";
import { LIKELIHOOD_OPTIONS } from "@glmm-select/likelihoods";
import { CLASS_OPTIONS, MODEL_OPTIONS, RIVAL_OPTIONS } from "@glmm-select/model";
import { SEARCH_OPTIONS } from "@glmm-select/selection";
import type { Command } from "../messages.js";

export interface JsonFile {
  readonly name: string;
  readonly text: string;
}

/** A switch's state, a file, or text in which each line is one use of the option's flag. */
export type Setting = string | boolean | JsonFile;

/** Only those that were given. */
export type Settings = Readonly<Record<string, Setting>>;

export interface Analysis {
  readonly dataName: string;
  readonly command: Command;
  readonly formula: string;
  readonly settings: Settings;
}

export const TABLES = {
  reading: READ_OPTIONS,
  model: MODEL_OPTIONS,
  likelihood: LIKELIHOOD_OPTIONS,
  search: { ...SEARCH_OPTIONS, ...RIVAL_OPTIONS },
  classes: CLASS_OPTIONS,
  showing: { ...TEST_OPTIONS, ...EXPONENTIATE_OPTIONS },
} satisfies Record<string, OptionTable>;

export function estimationTable(command: Command): OptionTable {
  return { ...TABLES.model, ...TABLES.likelihood, ...(command === "select" && TABLES.search), ...TABLES.classes };
}

export interface Given {
  readonly name: string;
  readonly flag: Flag;
  readonly setting: Setting;
}

export function givenIn(table: OptionTable, settings: Settings): Given[] {
  return Object.entries(table).flatMap(([name, { flag }]) =>
    flag && Object.hasOwn(settings, name) ? [{ name, flag, setting: settings[name] }] : [],
  );
}

export function linesOf(text: string): string[] {
  return text.split("\n").filter((line) => line !== "");
}

/** Whether the text asks for a flag without its value. */
export function isBare({ flag, setting }: Given): boolean {
  return flag.isValueOptional === true && setting === "true";
}

export function optionOf(given: Given): unknown {
  const { name, flag, setting } = given;
  if (typeof setting === "boolean") return setting;
  if (typeof setting === "string") {
    if (isBare(given)) return true;
    const { parse = (line: string): string => line } = flag;
    return linesOf(setting).reduce<unknown>((earlier, line) => parse(line, earlier as never), undefined);
  }
  try {
    return JSON.parse(setting.text);
  } catch {
    return refuseValue(name, setting.name, "Give a file of JSON.");
  }
}

export function optionsOf(table: OptionTable, settings: Settings): Record<string, unknown> {
  return Object.fromEntries(givenIn(table, settings).map((given) => [given.name, optionOf(given)]));
}
