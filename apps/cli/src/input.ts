import { readFile, stat } from "node:fs/promises";
import { GlmmError, type Table } from "@glmm-select/core";
import { type ReadOptions, readTable } from "@glmm-select/io";
import type { Command, Option } from "commander";
import type { Model } from "glmm-select";
import { readerFlags } from "./flags/reader.js";
import { noteWarnings } from "./terminal.js";

const STANDARD_INPUT = "-";

/** Gives a command its next argument, the data, with `flags` and then the flags that say how to read it. */
export function takeData(command: Command, flags: readonly Option[]): Command {
  for (const flag of [...flags, ...readerFlags()]) command.addOption(flag);
  return command.argument(
    "<data>",
    "a CSV, spreadsheet, R, SPSS, Stata, Parquet, Arrow or JSON file, or - for standard input",
  );
}

/** What can be read more than once: a file's path, or the content of a pipe or, for "-", of standard input. */
export async function sourceOf(path: string): Promise<string | Buffer> {
  if (path !== STANDARD_INPUT) return (await stat(path).catch(() => null))?.isFIFO() ? readFile(path) : path;
  if (process.stdin.isTTY) throw new GlmmError("unreadable-file", "Nothing is piped in.", "Name a file in place of -.");
  return Buffer.concat(await process.stdin.toArray());
}

export async function readData(path: string, options: ReadOptions): Promise<Table> {
  const table = await readTable(await sourceOf(path), options);
  noteWarnings(table.warnings);
  return table;
}

export function readSaved(path: string): Promise<string> {
  return readFile(path, "utf8").catch((error: NodeJS.ErrnoException) => {
    throw new GlmmError("unreadable-file", `Cannot read "${path}" (${error.code}).`, "Name a file that --save wrote.");
  });
}

export async function readModel(path: string): Promise<Model> {
  return (await import("glmm-select")).loadModel(await readSaved(path));
}
