import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export type Columns = Record<string, ArrayLike<number | string>>;

/** From the repository's root. */
export function pathTo(file: string): string {
  return fileURLToPath(new URL(`../../../${file}`, import.meta.url));
}

export function realPath(name: string): string {
  return pathTo(`tooling/testing/data/${name}.csv`);
}

/** Plain arrays, as a caller would pass them, so that their conversion is timed too. */
export function realData(name: string): Columns {
  const lines = readFileSync(realPath(name), "utf8").replaceAll('"', "").trim().split("\n");
  const [names, ...rows] = lines.map((line) => line.split(","));
  return Object.fromEntries(
    names.map((key, j) => [key, rows.map((row) => (Number.isNaN(Number(row[j])) ? row[j] : Number(row[j])))]),
  );
}

/** Runs `work` on `data` as a CSV file, which is then removed. */
export function withCsv<T>(data: Columns, work: (path: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
  const columns = Object.values(data);
  const lines = Array.from(columns[0], (_, row) => columns.map((column) => column[row]).join());
  try {
    writeFileSync(join(folder, "data.csv"), `${Object.keys(data)}\n${lines.join("\n")}\n`);
    return work(join(folder, "data.csv"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
