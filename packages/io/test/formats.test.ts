import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { toTable } from "@glmm-select/formula";
import { readTable } from "@glmm-select/io";
import { dataPath, expectClose, loadData } from "@glmm-select/testing";
import { tableFromArrays, tableToIPC } from "@uwdata/flechette";
import { fit } from "glmm-select";
import { describe, expect, test } from "vitest";
import { cellsOf } from "./cells.js";

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
const sleep = loadData("sleepstudy");
const names = Object.keys(sleep);
const grid = [names, ...sleep.Days.map((_, i) => names.map((name) => sleep[name][i]))];
const objects = grid.slice(1).map((row) => Object.fromEntries(names.map((name, j) => [name, row[j]])));
const write = (rows, delimiter = ",", end = "\n") => rows.map((row) => row.join(delimiter) + end).join("");
const each = (change) => grid.map((row, i) => row.map((cell, j) => change(String(cell), i, j)));
const clean = write(grid);
const byLabel = (name) => Object.fromEntries(sleep[name].entries());
const thousands = (separator, mark) =>
  each((cell, i, j) => (i > 0 && j === 2 ? `"12${separator}${cell}"` : `"${cell.replace(".", mark)}"`));

const FORMS = {
  "a byte-order mark": `\uFEFF${clean}`,
  "UTF-16 with tabs": Buffer.from(`\uFEFF${write(grid, "\t", "\r\n")}`, "utf16le"),
  "big-endian UTF-16 without a mark": Buffer.from(clean, "utf16le").swap16(),
  "Windows-1252": Buffer.from(write(each((cell, i, j) => (i > 0 && j === 2 ? `\xe9${cell}` : cell))), "latin1"),
  "semicolons and decimal commas": write(
    each((cell) => cell.replace(".", ",")),
    ";",
  ),
  "quoted decimal commas": write(each((cell) => `"${cell.replace(".", ",")}"`)),
  "thousands commas": write(thousands(",", ".")),
  "thousands points": write(thousands(".", ","), ";"),
  "old Mac line ends": write(grid, ",", "\r"),
  "no last line end": clean.trimEnd(),
  "a title": `Sleep study,,\nExported,2024,\n,,\n${clean}`,
  comments: `# Sleep, by subject, daily\n${clean}`,
  "a line that names the delimiter": `sep=|\n${write(grid, "|")}`,
  "empty rows": `${clean.replaceAll("\n", "\n\n  \n,,\n")}`,
  "a note below": `${clean}\nSource: Belenky and others\n`,
  "padded cells": write(each((cell) => `  ${cell}\t `)),
  "a trailing delimiter": write(grid, ",", ",\n"),
  "row numbers from pandas": write(grid.map((row, i) => [i ? i - 1 : "", ...row])),
  "write.table": write(
    grid.map((row, i) => (i ? [`"${i}"`, ...row] : row.map((name) => `"${name}"`))),
    " ",
  ),
  "rows with each spelling of missing": `${clean}${["", "NA", "NaN", "#N/A", "n/a", "NULL", "."].map((cell) => `${cell},1,308\n`).join("")}`,
  gzip: gzipSync(clean),
  "JSON rows": JSON.stringify(objects, null, 1),
  "JSON in a fence": `\`\`\`json\n// exported\n${JSON.stringify(objects)}\n\`\`\`\n`,
  "JSON columns": JSON.stringify(sleep),
  "JSON strings in a wrapper": JSON.stringify({ count: 180, rows: objects }, (_, v) =>
    typeof v === "number" ? `${v}` : v,
  ),
  "JSON as pandas writes it": JSON.stringify(Object.fromEntries(names.map((name) => [name, byLabel(name)]))),
  "JSON split": JSON.stringify({ columns: names, data: grid.slice(1) }),
  "JSON Lines": `${objects.map((row) => JSON.stringify(row)).join("\r\n")}\n{"Reaction": NaN}\n`,
  ...Object.fromEntries(
    [".xlsx", ".parquet", "-lz4.arrow", "-zstd.arrow"].map((end) => [end, readFileSync(fixture(`sleepstudy${end}`))]),
  ),
};

describe("sleepstudy has one log-likelihood", () => {
  const formula = "Reaction ~ . + (Days | Subject)";
  const { logLik } = fit(formula, sleep);

  test("which is lme4's", async () => {
    expectClose(fit(formula, await readTable(dataPath("sleepstudy.csv"))).logLik, -875.9696722, 1e-6);
  });

  test.each(Object.keys(FORMS))("%s", async (form) => {
    const table = await readTable(Buffer.from(FORMS[form]));
    expect(table.names).toEqual(names);
    expect(fit(formula, table).logLik).toBe(logLik);
  });
});

test.each(["parquet", "arrow", "xlsx"])("types and gaps survive %s", async (format) => {
  const table = await readTable(fixture(`types.${format}`));
  expect(cellsOf(table)).toEqual({
    count: [1, null, 3],
    flag: [true, null, false],
    label: ["b", null, "a"],
    day: ["2024-01-31", null, "2024-02-01"],
    price: [1.25, null, -3.5],
    grade: ["low", null, "high"],
  });
  if (format === "arrow") expect(table.column("grade").levels).toEqual(["low", "high"]);
  const changed = await readTable(fixture(`types.${format}`), { missing: ["3", "a"], text: ["price"] });
  expect(cellsOf(changed)).toMatchObject({
    count: [1, null, null],
    label: ["b", null, null],
    price: ["1.25", null, "-3.5"],
  });
});

test("in a workbook, only numbers typed as text are ambiguous", async () => {
  const table = await readTable(fixture("typed-in.xlsx"));
  expect([...table.column("number").values]).toEqual([1.234, 2.5]);
  expect(() => toTable(table).column("text").values).toThrow(/--decimal/);
  expect(cellsOf(await readTable(fixture("typed-in.xlsx"), { decimal: "," }))).toEqual({
    number: [1.234, 2.5],
    text: [1234, 987],
  });
});

test("a workbook says which sheet was read, and takes another", async () => {
  const { warnings } = await readTable(fixture("sleepstudy.xlsx"));
  expect(warnings.map(({ code }) => code)).toEqual(["several-sheets", "skipped-lines"]);
  for (const sheet of ["Pilot", 3]) expect((await readTable(fixture("sleepstudy.xlsx"), { sheet })).rowCount).toBe(5);
  await expect(readTable(fixture("sleepstudy.xlsx"), { sheet: "Pilo" })).rejects.toThrow('Did you mean "Pilot"?');
});

test.each(["sleepstudy.xlsx", "sleepstudy.parquet", "sleepstudy-lz4.arrow"])(
  "a truncated %s is refused",
  async (name) => {
    await expect(readTable(readFileSync(fixture(name)).subarray(0, 900))).rejects.toMatchObject({
      code: "unreadable-file",
    });
  },
);

test("a file of many chunks is read whole, with text that starts late", async () => {
  const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
  try {
    const rows = Array.from({ length: 70_000 }, (_, i) => [i / 7, `é"\n${i % 5}`, i < 69_999 ? `0${i % 3}` : "x"]);
    const quoted = rows.map(([a, b, c]) => [a, `"${b.replace('"', '""')}"`, c]);
    writeFileSync(join(folder, "long.csv"), write([["a", "b", "c"], ...quoted], ",", "\r\n"));
    const table = await readTable(join(folder, "long.csv"));
    const { a, b, c } = cellsOf(table);
    expect(rows.findIndex((row, i) => row[0] !== a[i] || row[1] !== b[i] || row[2] !== c[i])).toBe(-1);
    expect([table.rowCount, table.lineOf(69_999)]).toEqual([70_000, 140_000]);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test("the text NA is a label in an Arrow file, which has its own mark for a gap", async () => {
  const bytes = tableToIPC(tableFromArrays({ country: ["NA", "ZA", null] }), { format: "file" });
  expect(Array.from(await readTable(bytes), ({ country }) => country)).toEqual(["NA", "ZA", null]);
});
