import { readFile } from "node:fs/promises";
import { type Column, FactorBuilder, GlmmError, Table } from "@glmm-select/core";
import { parse } from "csv-parse/sync";

const MISSING = new Set(["", "NA", "NaN"]);

function toColumn(cells: readonly string[]): Column {
  const values = Float64Array.from(cells, (cell) => (MISSING.has(cell) ? Number.NaN : Number(cell)));
  if (cells.every((cell, row) => MISSING.has(cell) || !Number.isNaN(values[row]))) return { kind: "numeric", values };
  const builder = new FactorBuilder();
  return builder.finish(Int32Array.from(cells, (cell) => (MISSING.has(cell) ? -1 : builder.code(cell))));
}

/** Reads a CSV file with a header. */
export async function readTable(path: string): Promise<Table> {
  let records: string[][];
  try {
    records = parse(await readFile(path), { bom: true, skip_empty_lines: true, trim: true });
  } catch (error) {
    throw new GlmmError("unreadable-file", `Cannot read "${path}": ${(error as Error).message}.`, "Check the file.");
  }
  const [names = [], ...rows] = records;
  return new Table(names, rows.length, (name) => {
    const position = names.indexOf(name);
    return toColumn(rows.map((row) => row[position]));
  });
}
