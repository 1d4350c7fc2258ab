// What the commands that print a table of results share.
import type { Table } from "@glmm-select/core";
import type { ReadOptions } from "@glmm-select/io";
import { formatNumber, formatTable } from "@glmm-select/model";
import { type Command, Option } from "commander";
import type { Model, Warning } from "glmm-select";
import { splitReaderFlags } from "./flags/reader.js";
import { readData, takeData } from "./input.js";
import { escapeControls, noteWarnings, print } from "./terminal.js";

export interface Analysis<Flags> {
  readonly formula: string;
  /** The arguments after the formula. */
  readonly rest: readonly string[];
  readonly data: Table;
  readonly reading: ReadOptions;
  readonly flags: Flags;
  readonly json: boolean;
}

/** Adds `name DATA FORMULA`. */
export function addAnalysis<Flags extends object>(
  program: Command,
  [name, description]: readonly [string, string],
  flags: readonly Option[],
  run: (analysis: Analysis<Flags>) => Promise<void>,
): Command {
  const command = takeData(program.command(name).description(description), [
    ...flags,
    new Option("--json", "print JSON"),
  ]);
  return command.argument("<formula>", 'such as "y ~ x + (x | group)"').action(async () => {
    const [path, formula, ...rest] = command.args;
    const [reading, { json = false, ...own }] = splitReaderFlags(command.opts<ReadOptions & { json?: boolean }>());
    await run({ formula, rest, data: await readData(path, reading), reading, flags: own as Flags, json });
  });
}

/** `result` with the warnings of the models behind it, each once. */
export function warned<T extends object>(
  result: T & { warnings?: readonly Warning[] },
  ...models: Model[]
): T & { warnings: Warning[] } {
  const all = [...models.flatMap(({ warnings }) => warnings), ...(result.warnings ?? [])];
  return { ...result, warnings: [...new Map(all.map((own) => [own.message, own])).values()] };
}

type Cell = string | number | null | undefined;

/** The listed fields of each row. The first `labels` are text. */
export function tableOf<K extends string>(
  rows: readonly { readonly [key in K]?: Cell }[],
  fields: readonly K[],
  labels = 1,
): string[] {
  const spell = (cell: Cell, j: number): string => {
    if (typeof cell === "number") return Number.isInteger(cell) ? String(cell) : formatNumber(cell);
    return escapeControls(cell ?? (j < labels ? "" : "-"));
  };
  return formatTable([fields, ...rows.map((row) => fields.map((field, j) => spell(row[field], j)))], labels);
}

export function show(json: boolean, result: { readonly warnings: readonly Warning[] }, lines: readonly string[]): void {
  print(json ? JSON.stringify(result) : lines.join("\n"));
  noteWarnings(result.warnings);
}
