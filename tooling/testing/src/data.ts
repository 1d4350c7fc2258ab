import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export type Columns = Record<string, (number | string | null)[]>;

export function dataPath(file: string): string {
  return fileURLToPath(new URL(`../data/${file}`, import.meta.url));
}

/** One of the clean files in `data`, read without the product's reader so that neither can hide the other's fault. */
export function loadData(name: string): Columns {
  const lines = readFileSync(dataPath(`${name}.csv`), "utf8")
    .trim()
    .split("\n");
  const [header, ...rows] = lines.map((line) => line.replaceAll('"', "").split(","));
  const column = (j: number): Columns[string] => {
    const cells = rows.map((row) => (row[j] === "NA" || row[j] === "" ? null : row[j]));
    return cells.some((cell) => Number.isNaN(Number(cell)))
      ? cells
      : cells.map((cell) => (cell === null ? null : Number(cell)));
  };
  return Object.fromEntries(header.map((key, j) => [key, column(j)]));
}
