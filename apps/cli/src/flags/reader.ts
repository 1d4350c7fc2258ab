import type { ReadOptions } from "@glmm-select/io";
import { Option } from "commander";
import { numberFlag, repeatedFlag } from "./kinds.js";

export function readerFlags(): Option[] {
  return [
    new Option("--format <name>", "csv, json, xlsx, parquet or arrow"),
    new Option("--encoding <name>", "such as windows-1252 or shift_jis"),
    new Option("--delimiter <character>", 'one character, "tab" or "space"'),
    new Option("--decimal <mark>", '"." or ","'),
    numberFlag("--skip <lines>", "the number of lines above the header"),
    numberFlag("--rows <count>", "read only this many rows"),
    new Option("--sheet <name>", "a sheet's name, or its position from 1"),
    repeatedFlag("--missing <text>", "a further spelling of a missing value, such as -999"),
    repeatedFlag("--text <column>", "keep a column as text"),
  ].map((flag) => flag.helpGroup("Reading the data (found from the content unless given):"));
}

/** A command's flags as the reader's options and the rest. */
export function splitReaderFlags<T extends ReadOptions>(flags: T): [ReadOptions, Omit<T, keyof ReadOptions>] {
  const { format, encoding, delimiter, decimal, skip, rows, sheet, missing, text, ...rest } = flags;
  return [{ format, encoding, delimiter, decimal, skip, rows, sheet, missing, text }, rest];
}
