// A function's options as one table, from which its types, its validation and the command's flags all come.
import { GlmmError } from "./errors.js";
import { choose, refuseUnknownOptions } from "./names.js";

/** Editors offer `Name`, and any text is accepted. */
export type Suggested<Name extends string> = Name | (string & Record<never, never>);

/** How an option is given as text, on a command line or in a form. */
export interface Flag {
  readonly help: string;
  /** What its value is, as in `--folds <number>`. A switch has none. */
  readonly value?: string;
  /** The names on offer. */
  readonly choices?: readonly string[];
  /** For a switch: whether it is on unless negated. */
  readonly isOn?: boolean;
  /** Whether the value may be left out, which means true. */
  readonly isValueOptional?: boolean;
  /** From the text to the option, given what earlier repeats of the flag came to. By default the text itself. */
  parse?(text: string, earlier: never): unknown;
}

export interface Option<T = unknown> {
  /** Null for an option that only code can give. */
  readonly flag: Flag | null;
  /** Throws unless `value` has the right shape. What depends on other options or on the data is checked where it is used. */
  check(name: string, value: unknown): void;
  /** Never set: it carries the type. */
  readonly type?: T;
}

export type OptionTable = Readonly<Record<string, Option>>;

export type OptionsOf<Table extends OptionTable> = {
  readonly [Name in keyof Table]?: Table[Name] extends Option<infer T> ? T : never;
};

/** Refuses unknown options, and values of the wrong shape. @internal */
export function checkOptions(owner: string, options: object, table: OptionTable): void {
  refuseUnknownOptions(owner, options, Object.keys(table));
  checkValues(options, table);
}

/** Refuses values of the wrong shape, and passes over options that are not in `table`. @internal */
export function checkValues(options: object, table: OptionTable): void {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && Object.hasOwn(table, name)) table[name].check(name, value);
  }
}

/** @internal */
export function refuseValue(name: string, value: unknown, hint: string): never {
  const shown = typeof value === "number" || typeof value === "bigint" ? value : JSON.stringify(value)?.slice(0, 100);
  throw new GlmmError("invalid-option", `${name} is ${shown}.`, hint);
}

/** @internal */
export function parseNumber(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new GlmmError("invalid-option", `"${text}" is not a number.`, "Give a number.");
}

/** @internal */
export function numberOrWord(text: string): number | string {
  return text.trim() === "" || Number.isNaN(Number(text)) ? text : Number(text);
}

/** @internal */
export interface Range {
  readonly least?: number;
  readonly most?: number;
  readonly isWhole?: boolean;
}

/** @internal */
export function checkNumber(
  name: string,
  value: unknown,
  { least = -Infinity, most = Infinity, isWhole }: Range,
): void {
  const isNumber = typeof value === "number" && (isWhole ? Number.isInteger(value) : Number.isFinite(value));
  if (isNumber && value >= least && value <= most) return;
  const limits = `${least > -Infinity ? ` from ${least}` : ""}${most < Infinity ? ` to ${most}` : ""}`;
  refuseValue(name, value, `Give a ${isWhole ? "whole " : ""}number${limits}.`);
}

/** @internal */
export function numberOption(help: string, range: Range = {}): Option<number> {
  return {
    flag: { help, value: "number", parse: parseNumber },
    check: (name, value) => checkNumber(name, value, range),
  };
}

/** With `isOn`, `help` says what turning it off does. @internal */
export function switchOption(help: string, isOn = false): Option<boolean> {
  return {
    flag: { help, isOn },
    check(name, value) {
      if (typeof value !== "boolean") refuseValue(name, value, "Give true or false.");
    },
  };
}

/** `value` says what the text is: a column, a formula. @internal */
export function textOption(help: string, value: string): Option<string> {
  return {
    flag: { help, value },
    check(name, given) {
      if (typeof given !== "string") throw new GlmmError("invalid-option", `${name} is not text.`, `Give a ${value}.`);
    },
  };
}

/** Several texts. Its flag is repeated for each. @internal */
export function listOption<T extends string | readonly string[] = readonly string[]>(
  help: string,
  value: string,
): Option<T> {
  return {
    flag: { help, value, parse: (text, earlier: string[] = []) => [...earlier, text] },
    check(name, given) {
      if ([given].flat().some((text) => typeof text !== "string"))
        refuseValue(name, given, `Give a list of text: each is a ${value}.`);
    },
  };
}

/** One of `choices`, and nothing else. @internal */
export function choiceOption<const Name extends string>(help: string, choices: readonly Name[]): Option<Name> {
  const known = Object.fromEntries(choices.map((choice) => [choice, true]));
  return { flag: { help, value: "name", choices }, check: (name, value) => void choose(name, String(value), known) };
}

/**
 * A name, or an object of the type `Own` in its place. Whatever looks it up refuses one that it does not know.
 * @internal
 */
export function namedOption<Name extends string, Own = never>(
  help: string,
  choices: readonly Name[],
): Option<Suggested<Name> | Own> {
  return { flag: { help, value: "name", choices }, check() {} };
}

/** An option with a shape of its own. @internal */
export function customOption<T>(flag: Flag | null, check: Option["check"] = () => {}): Option<T> {
  return { flag, check };
}
