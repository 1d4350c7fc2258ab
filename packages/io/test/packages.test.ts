// The files of statistics packages, workbooks and archives.
import { readFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { utils, write } from "@e965/xlsx";
import { createRandom, isGlmmError } from "@glmm-select/core";
import { buildDesign, columnsOf } from "@glmm-select/formula";
import { readTable } from "@glmm-select/io";
import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { cellsOf } from "./cells.js";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const zip = (files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])));

const SURVEY = {
  count: [1, null, 3],
  price: [1.25, null, -3.5],
  label: ["Zoë", null, "007"],
  day: ["2024-01-31", null, "1959-02-01"],
  moment: ["2024-01-31T11:30:00.000Z", null, "2024-02-01T00:00:01.000Z"],
  grade: ["low", null, "high"],
  essay: ["abcdefghé".repeat(300), "xyz".repeat(700), "abcdefghé".repeat(300)],
  agree: [1, 3, 9],
};
const R = ["survey-gzip.rds", "survey-bzip2.rds", "survey-xz.rds", "survey-2.rds", "survey-native.rds.gz"];
const SPSS = ["survey.sav.gz", "survey-plain.sav.gz", "survey.zsav"];
const STATA = ["8", "12", "13", "14", "15"].map((version) => `survey-${version}.dta.gz`);

test.each([...R, ...SPSS, ...STATA])("%s keeps its values, gaps, labels and order", async (name) => {
  const table = await readTable(fixture(name));
  const absent = /-(8|12)\./.test(name) ? /essay/ : /^$/;
  expect(cellsOf(table)).toEqual(Object.fromEntries(Object.entries(SURVEY).filter(([column]) => !absent.test(column))));
  expect(columnsOf(buildDesign("price ~ grade", table).fixed)[1].name).toBe("gradehigh");
});

test.each(["survey-gzip.rds", "survey.sav.gz", "survey-14.dta.gz"])(
  "the codes behind the labels of %s",
  async (name) => {
    const table = await readTable(fixture(name));
    expect(codes(table)).toEqual(["partial-labels"]);
    const names = (formula) => columnsOf(buildDesign(formula, table).fixed).map((column) => column.name);
    expect(names("agree ~ 0 + factor(agree)")).toEqual(
      ["never", "3", "refused"].map((level) => `factor(agree)${level}`),
    );
    for (const code of ["9", "refused"]) {
      expect(cellsOf(await readTable(fixture(name), { missing: [code] })).agree).toEqual([1, 3, null]);
    }
    if (name.includes("rds")) return;
    expect([...columnsOf(buildDesign("price ~ 0 + as.numeric(grade)", table).fixed)[0].values]).toEqual([1, 3]);
  },
);

test.each(["marks.RData", "marks.sav", "marks.dta"])("in %s, the text NA is a label", async (name) => {
  expect(cellsOf(await readTable(fixture(name))).country).toEqual(["NA", "DE", null]);
});

test("R's own marks hold: a level of NA, a missing code of text, and a saved frame before one in a list", async () => {
  const { answer, code } = cellsOf(await readTable(fixture("marks.RData")));
  expect(answer).toEqual(["yes", "NA", "no"]);
  expect(code).toEqual(["a", null, "b"]);
});

test("a clock's format past 24 hours is a duration", async () => {
  const sheet = utils.aoa_to_sheet([["id", "took"], ...[0.5, 1.5].map((v) => [v, { t: "n", v, z: "hh:mm:ss" }])]);
  const table = await readTable(write(utils.book_new(sheet), { type: "buffer", bookType: "xlsx" }));
  expect(cellsOf(table).took).toEqual(["12:00:00", "36:00:00"]);
});

test("a workspace gives its first data frame, or the one named", async () => {
  const table = await readTable(fixture("workspace.RData"));
  expect(table.warnings[0].message).toContain('"compact", and not "survey", "model$model"');
  expect(() => table.column("list")).toThrow("not a vector");
  expect(cellsOf({ names: table.names.slice(0, -1), column: (name) => table.column(name) })).toEqual({
    id: [1, 2, 3],
    text: ["4", "5", "6"],
    sorted: [1, 2, 3],
    flag: [true, null, false],
    scaled: [-1, 0, 1],
    "pair.a": [1, 2, 3],
    "pair.b": [4, 5, 6],
    local: ["2024-07-01", "2024-01-01", null],
  });
  expect(cellsOf(await readTable(fixture("workspace.RData"), { sheet: "survey" }))).toEqual(SURVEY);
});

test.each(["xlsx", "xlsb", "biff8", "xlml", "ods"])("a workbook in %s", async (bookType) => {
  const sheet = utils.aoa_to_sheet([
    ["g", "y", "day"],
    ["Zoë", 1.5, { t: "n", v: 45322, z: "yyyy/mm/dd" }],
    ["b", null, null],
  ]);
  const bytes = write(utils.book_new(sheet, "Data"), { bookType, type: "buffer" });
  expect(cellsOf(await readTable(bytes))).toEqual({ g: ["Zoë", "b"], y: [1.5, null], day: ["2024-01-31", null] });
});

test("a workbook is read as it appears: past a chart and a hidden sheet, with merged cells and exact times", async () => {
  const table = await readTable(fixture("awkward.xlsx"));
  expect(codes(table)).toEqual(["skipped-lines"]);
  expect([...table][1]).toEqual({
    g: "a",
    id: "1.10",
    code: "008",
    time: "11:31:00",
    moment: "2024-01-31T11:31:00.000Z",
    y: 1,
  });
  expect(cellsOf(table).time[0]).toBe("11:30:00");
  expect((await readTable(fixture("awkward.xlsx"), { sheet: "Old" })).rowCount).toBe(2);
});

test("Parquet: an empty page, a repeated name, a checksum and an ordered factor", async () => {
  const bytes = fixture("awkward.parquet");
  const table = await readTable(bytes);
  expect([[...table.column("y").values], [...table.column("empty").values]]).toEqual([
    [1.5, 2.5, 3.5],
    [NaN, NaN, NaN],
  ]);
  expect(() => table.column("x")).toThrow('both named "x"');
  bytes[35] ^= 1;
  await expect(readTable(bytes)).rejects.toThrow("checksum");
  expect((await readTable(fixture("types.parquet"))).column("grade").levels).toEqual(["low", "high"]);
});

test("a zip gives its table, says which of several, and checks it", async () => {
  const files = { "README.txt": "Hello", "__MACOSX/._a.csv": "x", "a.csv": "x,y\n1,2\n" };
  expect(await readTable(zip(files))).toMatchObject({ names: ["x", "y"], warnings: [] });
  const several = zip({ ...files, "b.rds": fixture("survey-xz.rds") });
  expect(codes(await readTable(several))).toEqual(["several-sheets"]);
  expect(cellsOf(await readTable(several, { sheet: "b.rds" }))).toEqual(SURVEY);
  expect((await readTable(zip({ "a.xlsx": fixture("awkward.xlsx") }), { sheet: "Old" })).rowCount).toBe(2);
  const stored = Buffer.from(zipSync({ "a.csv": Buffer.from("x,y\n1,2\n") }, { level: 0 }));
  stored[stored.indexOf("1,2")]++;
  await expect(readTable(stored)).rejects.toThrow("checksum");
});

test.each([
  ["SAS", `${"\0".repeat(12)}\xc2\xea\x81\x60`],
  ["SAS transport", "HEADER RECORD*******LIBRARY HEADER RECORD"],
  ["SQLite", "SQLite format 3\0"],
  ["pickle", "\x80\x04\x95"],
  ["web page", "<!DOCTYPE html>\n<html>"],
  ["ascii = TRUE", "A\n3\n262658\n197888\n"],
  ["Word", zip({ "word/document.xml": "" })],
])("the refusal names %s", async (name, content) => {
  await expect(readTable(Buffer.from(content, "latin1"))).rejects.toThrow(name);
});

describe("limits", () => {
  const refusal = (bytes) => readTable(bytes).catch((error) => error);

  test("a size that a file declares is refused before it is taken", async () => {
    const archive = Buffer.from(zipSync({ "a.csv": Buffer.from("x\n1\n") }, { level: 0 }));
    archive.writeUInt32LE(2 ** 31, archive.indexOf("PK\x01\x02") + 24);
    const words = (...values) => Buffer.from(Int32Array.from(values).buffer).swap32();
    const rds = (...values) => Buffer.concat([Buffer.from("X\n"), words(2, 0, 0, ...values)]);
    const wrapped = [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), Buffer.from("x\n1\n"));
    for (const bytes of [archive, rds(...new Array(600).fill([19, 1]).flat()), wrapped]) {
      expect((await refusal(bytes)).message).toContain("exceeds the limit");
    }
    expect((await refusal(rds(14, 2 ** 30))).message).toContain("cut short");
  });

  test("a row of 33 MB is refused", async () => {
    const bytes = Buffer.alloc(2 ** 25 + 1000, "a");
    bytes.write("x\n");
    bytes.write("\nb\n", bytes.length - 3);
    expect((await refusal(bytes)).code).toBe("too-large");
  });

  test.each(["types.arrow", "types.parquet", "awkward.xlsx", ...R.slice(0, 3)])(
    "%s without its end is cut short",
    async (name) => {
      expect((await refusal(fixture(name).subarray(0, -30))).message).toContain("cut short");
    },
  );
});

const unpacked = (name) => (/gz|RData/.test(name) ? gunzipSync(fixture(name)) : fixture(name));
const FUZZED = ["survey-gzip.rds", "workspace.RData", ...SPSS, "survey-12.dta.gz", "survey-14.dta.gz"];
const RUNS = Number(process.env.FUZZ_RUNS ?? 250);

test.each([...FUZZED, "survey-bzip2.rds"])("damage to %s gives a table or a coded error", async (name) => {
  const whole = unpacked(name);
  const { uniform } = createRandom(Number(process.env.FUZZ_SEED ?? 1), name);
  const below = (count) => Math.floor(uniform() * count);
  // Padding and long strings make up most of these files, and little can go wrong in them.
  const places = [...whole.keys()].filter((at) =>
    whole.subarray(Math.max(0, at - 3), at + 4).some((byte) => byte > 0 && byte < 97 && byte !== 32),
  );
  let refused = 0;
  for (let run = 0; run < (name.includes("bzip2") ? RUNS / 10 : RUNS); run++) {
    const bytes = Buffer.from(run % 10 === 0 ? whole.subarray(0, 20 + below(whole.length - 20)) : whole);
    for (let hits = run % 10 === 0 ? 0 : 1 + below(3); hits > 0; hits--) {
      bytes[places[below(places.length)]] = [0, 1, 127, 128, 255, below(256)][below(6)];
    }
    try {
      const table = await readTable(bytes);
      for (const column of table.names.filter((own) => own !== "list").map((own) => table.column(own))) {
        if ((column.codes ?? column.values).length !== table.rowCount)
          throw new Error("A column has the wrong length.");
      }
    } catch (error) {
      refused++;
      const isSlip =
        /undefined|not a function|not iterable|Invalid (typed )?array|out of range|outside the bounds|call stack/i;
      expect(isGlmmError(error) && !isSlip.test(error.message), `run ${run}: ${error.message}`).toBe(true);
    }
  }
  expect(refused).toBeGreaterThan(RUNS / 100);
});
