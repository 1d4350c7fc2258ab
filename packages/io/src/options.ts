import { choose, GlmmError, refuseUnknownOptions } from "@glmm-select/core";

export type Format = "csv" | "json" | "xlsx" | "parquet" | "arrow";
export type DecimalMark = "." | ",";

/** Everything is found from the content unless it is given here. */
export interface ReadOptions {
  /** "csv" covers any delimited text, and "json" covers JSON Lines. */
  readonly format?: Format;
  /** Such as "windows-1250" or "shift_jis". */
  readonly encoding?: string;
  /** One character, "tab" or "space". */
  readonly delimiter?: string;
  readonly decimal?: DecimalMark;
  /** The number of lines above the header. */
  readonly skip?: number;
  /** Read only this many rows of data. */
  readonly rows?: number;
  /** A sheet's name, or its position from 1. */
  readonly sheet?: string | number;
  /** Further spellings of a missing value, such as "-999". */
  readonly missing?: readonly string[];
  /** Columns to keep as text, in which "007" and "NA" are labels. */
  readonly text?: readonly string[];
}

const EVERYWHERE = ["format", "missing", "text"];
const OWN_OPTIONS: Readonly<Record<Format, readonly string[]>> = {
  csv: ["encoding", "delimiter", "decimal", "skip", "rows"],
  json: ["encoding", "decimal"],
  xlsx: ["decimal", "skip", "rows", "sheet"],
  parquet: [],
  arrow: [],
};

export function refuseOption(name: string, value: unknown, hint: string): never {
  throw new GlmmError("invalid-option", `${name} is ${JSON.stringify(value)}.`, hint);
}

export function checkOptions(options: ReadOptions): void {
  refuseUnknownOptions("readTable", options, [...new Set([...EVERYWHERE, ...Object.values(OWN_OPTIONS).flat()])]);
  const { format, decimal, skip, rows, missing, text } = options;
  if (format !== undefined) choose("format", format, OWN_OPTIONS);
  if (decimal !== undefined && decimal !== "." && decimal !== ",") refuseOption("decimal", decimal, 'Give "." or ",".');
  for (const [name, count] of Object.entries({ skip, rows })) {
    if (count !== undefined && !(Number.isInteger(count) && count >= 0))
      refuseOption(name, count, "Give a whole number.");
  }
  for (const [name, list] of Object.entries({ missing, text })) {
    const isList = Array.isArray(list) && list.every((entry) => typeof entry === "string");
    if (list !== undefined && !isList) refuseOption(name, list, "Give an array of strings.");
  }
}

/** An option that the format cannot honour is refused rather than ignored. */
export function refuseForeignOptions(options: ReadOptions, format: Format): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || EVERYWHERE.includes(name) || OWN_OPTIONS[format].includes(name)) continue;
    throw new GlmmError("invalid-option", `The option "${name}" does not apply to ${format} data.`, "Remove it.");
  }
}
