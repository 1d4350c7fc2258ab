import {
  choiceOption,
  customOption,
  GlmmError,
  listOption,
  numberOption,
  type Option,
  type OptionsOf,
  refuseValue,
  textOption,
} from "@glmm-select/core";

const FORMATS = ["csv", "json", "xlsx", "xls", "ods", "parquet", "arrow", "rds", "rdata", "sav", "dta"] as const;

export type Format = (typeof FORMATS)[number];
export type DecimalMark = "." | ",";

/** A lone text would be taken letter by letter. */
function textsOption(help: string, value: string): Option<readonly string[]> {
  return customOption(listOption(help, value).flag, (name, given) => {
    const isList = Array.isArray(given) && given.every((entry) => typeof entry === "string");
    if (!isList) refuseValue(name, given, "Give an array of strings.");
  });
}

/** The options of `readTable`. @internal */
export const READ_OPTIONS = {
  /** "csv" covers any delimited text, "json" covers JSON Lines, and "xlsx" covers .xlsb. */
  format: choiceOption("the file's format", FORMATS),
  /** The encoding of the text, such as "windows-1250" or "shift_jis". */
  encoding: textOption("such as windows-1252 or shift_jis", "name"),
  /** What parts the cells: one character, "tab" or "space". */
  delimiter: textOption('one character, "tab" or "space"', "character"),
  /** The decimal mark of numbers that are written as text. */
  decimal: customOption<DecimalMark>({ help: '"." or ","', value: "mark" }, (name, value) => {
    if (value !== "." && value !== ",") refuseValue(name, value, 'Give "." or ",".');
  }),
  /** The number of lines above the header. */
  skip: numberOption("the number of lines above the header", { least: 0, isWhole: true }),
  /** Read exactly this many rows of data, or all if there are fewer, whatever the last ones look like. */
  rows: numberOption("read only this many rows", { least: 0, isWhole: true }),
  /** A workbook's sheet, a data frame in an R file, or a file in a zip archive: its name, or its position from 1. */
  sheet: customOption<string | number>(
    { help: "a sheet, an R data frame or a file in a zip, by its name or its position from 1", value: "name" },
    (name, value) => {
      if (typeof value !== "string" && typeof value !== "number") refuseValue(name, value, "Give a name or a number.");
    },
  ),
  /** Further spellings of a missing value, such as "-999". */
  missing: textsOption("a further spelling of a missing value, such as -999", "text"),
  /** Columns to keep as text, in which "1.0" and "NA" are labels. */
  text: textsOption("keep a column as text", "column"),
};

/** Everything is found from the content unless it is given here. */
export interface ReadOptions extends OptionsOf<typeof READ_OPTIONS> {}

const EVERYWHERE: readonly string[] = ["format", "missing", "text"];

/** An option that the format cannot honour is refused rather than ignored. */
export function refuseForeignOptions(options: ReadOptions, format: Format, own: readonly string[]): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || EVERYWHERE.includes(name) || own.includes(name)) continue;
    throw new GlmmError("invalid-option", `The option "${name}" does not apply to ${format} data.`, "Remove it.");
  }
}
