import { isGlmmError } from "@glmm-select/core";
import { buildDesign, toTable } from "@glmm-select/formula";
import { readTable } from "@glmm-select/io";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { parseDigits } from "../src/text/digits.js";
import { cellsOf } from "./cells.js";

const read = (text, options) => readTable(Buffer.from(text), options);
const cells = async (text, options) => cellsOf(toTable(await read(text, options)));
const columnOf = (values) => `x;k\n${values.map((value) => `${value};a\n`).join("")}`;

describe("cells", () => {
  test.each([
    [
      ["TRUE", "false", "NA"],
      [true, false, null],
    ],
    [
      ["T", "F"],
      [true, false],
    ],
    [
      ["F", "F"],
      ["F", "F"],
    ],
    [
      ["Yes", "no", "YES"],
      ["Yes", "no", "Yes"],
    ],
    [
      ["a", "N/A", "NA", ""],
      ["a", "N/A", null, null],
    ],
    [
      ["1 234,5", "−2", "１２"],
      [1234.5, -2, 12],
    ],
    [
      ["1'234.5", "12,34,567", "-Inf"],
      [1234.5, 1234567, -Infinity],
    ],
    [
      ["1.234", "0.5"],
      [1.234, 0.5],
    ],
    [
      ["1.234", "0,5"],
      [1234, 0.5],
    ],
    [
      ["0x10", "0x11"],
      ["0x10", "0x11"],
    ],
    [
      ["e\u0301", "\u00e9\u00a0"],
      ["é", "é"],
    ],
    [
      ["1.1", "1.10", "V1", "V2"],
      ["1.1", "1.10", "V1", "V2"],
    ],
    [
      ["(1.5)", "2.25-", "3"],
      [-1.5, -2.25, 3],
    ],
    [
      ["1", "1-", "2", "2-"],
      ["1", "1-", "2", "2-"],
    ],
  ])("%j", async (written, expected) => {
    expect((await cells(columnOf(written))).x).toEqual(expected);
  });

  test("no comes before yes in any case", async () => {
    expect((await read(columnOf(["Yes", "no"]))).column("x").levels).toEqual(["no", "Yes"]);
  });

  test("an ambiguous mark names its flag, which settles it", async () => {
    const text = columnOf(["1.234", "987"]);
    await expect(cells(text)).rejects.toThrow(/may be 1.234 or 1234.*--decimal/);
    expect((await cells(text, { decimal: "," })).x).toEqual([1234, 987]);
    expect((await cells(text, { decimal: "." })).x).toEqual([1.234, 987]);
    await expect(cells(columnOf(["1.5", "2,5"]))).rejects.toThrow(/one decimal mark/);
  });

  test("missing and text", async () => {
    const text = "x,code\n-999.0,007\n2,NA\n?,7\n";
    expect(await cells(text, { missing: ["-999", "?"], text: ["code"] })).toEqual({
      x: [null, 2, null],
      code: ["007", "NA", "7"],
    });
  });

  test.each([
    "y,id\n1,12345678901234567890\n2,12345678901234567891\n",
    '[{"y":1,"id":12345678901234567890},{"y":2,"id":12345678901234567891}]',
  ])("long numbers that label groups stay apart", async (text) => {
    expect(buildDesign("y ~ (1 | id)", await read(text)).random[0].levels).toHaveLength(2);
  });

  test("a stray cell is reported by row, line and column", async () => {
    const table = await read("Title\n\ny,dose\n1,10\n\n2,20\n3,4o\n4,80\n");
    expect(() => buildDesign("y ~ dose", table)).toThrow('Column "dose" holds numbers, but row 3 (line 7) is "4o".');
    expect(buildDesign("y ~ factor(dose)", table).fixed[1].columns).toHaveLength(3);
  });
});

describe("layout", () => {
  test("names are only names", async () => {
    const table = await read("__proto__,constructor,a b\n1,2,3\n");
    expect(table.names.map((name) => table.column(name).values[0])).toEqual([1, 2, 3]);
  });

  test.each([
    ["id,2019,2020\na,1,2\nb,3,4\n", ["id", "2019", "2020"]],
    ["x,y\nNA,NA\n\nNA,NA\n1,2\n3,4\n", ["x", "y"]],
    ["Size,Size,Who\nx,y,g\n1,2,a\n3,4,b\n", ["x", "y", "g"]],
    ["x,,y\n1,a,2\n3,a,4\n", ["x", "column2", "y"]],
    ["Unnamed: 0,x\n0,5\n1,6\n", ["x"]],
    ["name\nAnn Lee\nBo\nCy\n", ["name"]],
  ])("%j", async (text, names) => {
    expect((await read(text)).names).toEqual(names);
  });

  test.each([
    ["", /empty/],
    ["a,b,c\n1,2,3\n4,5\n6,7,8\n", /Line 3 has 2 cells/],
    ["a,b\n1,2\n3\n4,5\n", /Line 3 has 1 cell/],
    ["a,b\n1,2\n3,4,5\n6,7\n", /Line 3 has 3 cells/],
    ["a,b\n1,5,2\n1,7,3\n", /one more cell/],
    ['a,b\n1,2\n3,"x\n5,y\n', /line 3 has a quote that is never closed/],
    ['a,b\n1,"x\n5,"y"\n', /line 2 has text after a closing quote/],
    ["g,y\na,1\nb,2\nTotal,3\n", /--rows 2/],
    ["a,a\n1,2\n", /both named "a"/],
    ['{"a":1}\n{"a":2,}\n', /Line 2 is not valid JSON/],
    ["\x01\x02\x03\x04\x05\x06", /not text/],
  ])("refuses %j", async (text, message) => {
    await expect(cells(text)).rejects.toThrow(message);
  });

  test("skip, rows and delimiter overrule the guesses", async () => {
    expect(await cells('"open\na:b\n1:2\n3:4\njunk', { skip: 1, rows: 1, delimiter: ":" })).toEqual({ a: [1], b: [2] });
  });

  test("options are checked", async () => {
    await expect(read("a\n1", { delimeter: ";" })).rejects.toThrow('Did you mean "delimiter"?');
    await expect(read("a\n1", { sheet: 1 })).rejects.toThrow(/does not apply to csv/);
    await expect(read("age\n1", { text: ["agee"] })).rejects.toThrow('Did you mean "age"?');
    await expect(readTable("no-such-file.csv")).rejects.toThrow(/no such file/);
  });
});

describe("encodings", () => {
  test.each([
    ["windows-1252", "“5 €” für Zoë"],
    ["windows-1251", "Контрольная группа пациентов"],
    ["shift_jis", "これは対照群のデータです"],
  ])("%s is guessed, with a warning", async (encoding, label) => {
    const bytes = iconv.encode(columnOf(new Array(9).fill(label)), encoding);
    const [guessed, told] = [await read(bytes), await read(bytes, { encoding })];
    expect([guessed, told].map((table) => table.column("x").levels)).toEqual([[label], [label]]);
    expect([guessed, told].map(({ warnings }) => warnings.map(({ code }) => code))).toEqual([["guessed-encoding"], []]);
  });

  test("a Windows byte in a UTF-8 file spoils nothing", async () => {
    const bytes = Buffer.concat([Buffer.from("x\nZoë\n"), Buffer.from("Zoë\n", "latin1")]);
    expect((await cells(bytes)).x).toEqual(["Zoë", "Zoë"]);
  });
});

describe("properties", () => {
  const settings = { seed: 1, numRuns: 300 };

  test("digits round as Number does", () => {
    const digits = (most) =>
      fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: 1, maxLength: most, size: "max" });
    const text = fc.oneof(
      fc.tuple(fc.constantFrom("", "-", "+"), digits(8), digits(18)).map(([sign, a, b]) => `${sign}${a}.${b}`),
      fc.tuple(digits(19), fc.integer({ min: -330, max: 310 })).map(([a, power]) => `0.${a}E${power}`),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x.toExponential()),
      fc.bigInt(2n ** 52n, 2n ** 53n).map((whole) => `${whole}.5`),
    );
    const agrees = (cell) => Object.is(parseDigits(Buffer.from(cell), 0, cell.length, 46), Number(cell));
    fc.assert(fc.property(text, agrees), { seed: 1, numRuns: 20_000 });
  });

  test("any table comes back as it was written, and as csv-parse reads it", async () => {
    const label = fc.string({ unit: fc.constantFrom(...'ab ,;|\t"\né日'), maxLength: 5 }).map((text) => `k${text}z`);
    const number = fc.oneof(fc.integer(), fc.double({ min: 0.001, max: 0.999, noNaN: true }));
    const rows = fc.array(fc.tuple(fc.option(number), label, number), { minLength: 1, maxLength: 12 });
    const [delimiters, ends] = [fc.constantFrom(...",;\t|"), fc.constantFrom("\n", "\r\n", "\r")];
    const property = fc.asyncProperty(rows, delimiters, ends, fc.boolean(), async (rows, delimiter, end, usesComma) => {
      const spell = (cell) => (typeof cell === "number" && usesComma ? `${cell}`.replace(".", ",") : `${cell ?? ""}`);
      const quote = (text) =>
        /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
      const text = [["a", "b", "c"], ...rows].map((row) => row.map(spell).map(quote).join(delimiter)).join(end);
      const found = await cells(text);
      expect(found).toEqual({ a: rows.map(([a]) => a), b: rows.map(([, b]) => b), c: rows.map(([, , c]) => c) });
      expect(found.b).toEqual(parse(text, { delimiter, columns: true }).map(({ b }) => b));
    });
    await fc.assert(property, settings);
  });

  test("any bytes give a table or a coded error", async () => {
    const pieces = fc.constantFrom(...'a1.,;" \t\n\r[]{}:#\xe9\0', "NA", "null", '{"a":', "sep=");
    const property = fc.asyncProperty(fc.string({ unit: pieces, maxLength: 30, size: "max" }), async (text) => {
      const result = await cells(Buffer.from(text, "latin1")).catch((error) => error);
      if (result instanceof Error)
        expect(isGlmmError(result) && !/undefined|not a function/.test(result.message), result.message).toBe(true);
      else expect(new Set(Object.values(result).map(({ length }) => length)).size).toBeLessThan(2);
    });
    await fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
