// Labels that look like numbers, and rows and cells that look like data.
import { applyRecipe, buildDesign, columnsOf, recipeOf } from "@glmm-select/formula";
import { readTable } from "@glmm-select/io";
import { fit, fitAsync } from "glmm-select";
import { describe, expect, test } from "vitest";
import { cellsOf } from "./cells.js";

const read = (text, options) => readTable(Buffer.from(text), options);
const withIds = (ids) => read(`g,y\n${[...ids, ...ids].map((id, k) => `${id},${(k * k) % 7}\n`).join("")}`);
const recipeFor = async (formula, ids) =>
  JSON.parse(JSON.stringify(recipeOf(buildDesign(formula, await withIds(ids)))));
const namesOf = (formula, table) => columnsOf(buildDesign(formula, table).fixed).map(({ name }) => name);
const codes = ({ warnings }) => warnings.map(({ code }) => code);

describe("labels", () => {
  test.each([
    [["1.1", "1.10", "1.2"]],
    [["001", "002", "010"]],
    [["007", "7", "8"]],
    [["3", "20", "2E1"]],
    [["1.10", "1.20", "2.25"]],
  ])("the groups %j stay as written, on an executor too", async (ids) => {
    const table = await withIds(ids);
    expect(buildDesign("y ~ (1 | g)", table).random[0].levels).toEqual(ids);
    expect(buildDesign("y ~ (1 | g)", [...table]).random[0].levels).toHaveLength(3);
    expect((await fitAsync("y ~ (1 | g)", table)).groups).toEqual({ g: 3 });
  });

  test.each([
    [["1.1", "1.10"], ["1.10"], [1], []],
    [["1.1", "1.2"], ["1.10", "1.2"], [-1, 1], []],
    [["1.1", "1.10", "A", "B"], ["1.10"], [1], []],
    [["1.1", "A", "B"], ["1.10"], [-1], []],
    [["003", "004"], ["004", "new"], [1, -1], []],
    [["003", "004"], ["4", "5"], [1, -1], ["respelled-levels"]],
    [["3", "4"], ["04"], [1], ["respelled-levels"]],
    [["3", "4"], ["4.0"], [1], []],
    [["07", "007"], ["7"], [-1], []],
  ])("after %j, the new rows %j are the groups %j", async (trained, given, index, warnings) => {
    const rows = applyRecipe(await recipeFor("y ~ (1 | g)", trained), await withIds(given));
    expect([[...rows.random[0].index.subarray(0, given.length)], codes(rows)]).toEqual([index, warnings]);
  });

  test("a model from before labels were kept still knows its groups", async () => {
    const recipe = { ...(await recipeFor("y ~ (1 | g)", ["1.1", "1.2"])), constants: [] };
    expect([...applyRecipe(recipe, await withIds(["1.20"])).random[0].index]).toEqual([1, 1]);
  });

  test("factor() has R's names unless they would merge two levels", async () => {
    expect(namesOf("y ~ factor(g)", await withIds(["0.10", "0.20"]))[1]).toBe("factor(g)0.2");
    const recipe = await recipeFor("y ~ factor(g)", ["1.1", "1.10"]);
    expect(applyRecipe(recipe, await withIds(["1.10"])).fixed[1][0]).toBe(1);
  });

  test.each(["g", "factor(g)"])("text that comes back as numbers keeps its level in %s", async (term) => {
    const recipe = await recipeFor(`y ~ ${term}`, ["1.1", "1.10", "A", "B"]);
    expect(applyRecipe(recipe, await withIds(["1.10"])).fixed[1][0]).toBe(1);
  });

  test("padded numbers are a factor, which arithmetic and constants still take for numbers", async () => {
    const table = await withIds(["01", "02", "10"]);
    expect(namesOf("y ~ .", table)).toEqual(["(Intercept)", "g02", "g10"]);
    expect(namesOf("y ~ relevel(g, 2)", table)[1]).toBe("relevel(g, 2)01");
    const { fixed } = buildDesign('y ~ I(g * 2) + I(g == 2) + I(g %in% c(1, 10)) + I(g == "02")', table);
    expect(columnsOf(fixed).map(({ values }) => values[1])).toEqual([1, 4, 1, 0, 1]);
  });
});

describe("what is not data", () => {
  const body = "a,1,1.5\na,2,2.5\nb,4,3.5\nb,3,0.5\nc,5,1.5\nc,2,2.5\n";
  const clean = { g: [..."aabbcc"], x: [1, 2, 4, 3, 5, 2], y: [1.5, 2.5, 3.5, 0.5, 1.5, 2.5] };

  test.each([
    ["units", `g,x,y\n,(mg),\n${body}`],
    ["questions", `g,x,y\nWho are you?,How much?,How long?\n${body}`],
    ["Qualtrics", `g,x,y\nWho,What,What\n${new Array(3).fill('"{""ImportId"":""Q""}"')}\n${body}`],
    ["a repeated header", `g,x,y\n${body.replace("b,", "g,x,y\nb,")}`],
    ["a padded note", `g,x,y\n${body},,\nDoses are in mg,,\n* made up,,\n`],
  ])("%s are left out, with a warning", async (_, text) => {
    const table = await read(text);
    expect([cellsOf(table), codes(table)]).toEqual([clean, ["skipped-lines"]]);
  });

  test.each(["Mean,2.8,2\nSD,1.5,1\n", "N,6,6\nMin,1,0.5\nMax,5,3.5\n", ",17,12\n"])("%j is refused", async (end) => {
    await expect(read(`g,x,y\n${body}${end}`)).rejects.toThrow("--rows 6,");
    expect(cellsOf(await read(`g,x,y\n${body}${end}`, { rows: 6 }))).toEqual(clean);
  });

  test.each([`${body}SD,1,1\n`, `${body}d,,\n`, `a,refused,<5\n${body}`])("%j is data", async (rows) => {
    expect(await read(`g,x,y\n${rows}`)).toMatchObject({ rowCount: 7, warnings: [] });
  });

  test.each(["None", ".a", "#NULL!", "#DIV/0!"])("%s among measurements is missing", async (cell) => {
    expect(cellsOf(await read(`g,x,y\n${body}d,1,${cell}\n`)).y).toEqual([...clean.y, null]);
  });

  test("None among counts may be zero, and percentages are numbers", async () => {
    const table = await read("k,share\nNone,5%\n1,12.5 %\n2,\n");
    expect([cellsOf(table), codes(table)]).toEqual([
      { k: ["None", "1", "2"], share: [5, 12.5, null] },
      ["percentages"],
    ]);
  });

  test.each([
    ["d,-999,1\n", ["missing-code"]],
    ["d,98,1\nd,99,1\n", ["missing-code"]],
    ["d,-9,1\n", ["missing-code"]],
    ["nan,1,1\n", ["missing-code"]],
    ["a Total,3,4\nd,1,1\n", ["summary-rows"]],
    ["d,60,1\nd,99,1\n", []],
    ["d,-4,1\nd,-9,1\n", []],
  ])("the rows %j bring %j", async (rows, expected) => {
    expect(codes(fit("y ~ g + I(x / 2)", await read(`g,x,y\n${body}${rows}`)))).toEqual(
      expect.arrayContaining(expected),
    );
    expect(codes(buildDesign("y ~ g + x", await read(`g,x,y\n${body}${rows}`)))).toEqual(expected);
  });

  test("an id with many levels is pointed out, and a long cell is quoted briefly", async () => {
    const ids = Array.from({ length: 101 }, (_, k) => `s${k}`);
    expect(buildDesign("y ~ .", await withIds(ids)).warnings[0].message).toContain("(1 | g)");
    const table = await withIds(["a".repeat(5000)]);
    expect(() => buildDesign("y ~ log(g)", table)).toThrow(/^.{0,200}$/);
  });
});
