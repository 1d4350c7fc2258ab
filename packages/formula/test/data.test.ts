import { indices } from "@glmm-select/core";
import { applyRecipe, buildDesign, columnsOf, recipeOf, toTable } from "@glmm-select/formula";
import { codeOf } from "@glmm-select/testing";
import * as flechette from "@uwdata/flechette";
import * as apache from "apache-arrow";
import * as arquero from "arquero";
import { describe, expect, test } from "vitest";
import { Frame } from "../src/design/frame.js";
import { Interpreter } from "../src/evaluate/interpreter.js";
import { parseExpression } from "../src/syntax/parser.js";

const withX = (x) => ({ y: indices(x.length), x });
const namesOf = (formula, data) =>
  columnsOf(buildDesign(formula, data).fixed)
    .map(({ name }) => name)
    .slice(1);
const repeat = (cells, times) => indices(times).flatMap(() => cells);

describe("shapes of data", () => {
  const day = new Date("2024-01-31");
  const columns = { y: [1.5, null, 3], g: ["b", "a", null], flag: [true, false, null], day: [day, null, day] };
  const describeTable = (data) => {
    const table = toTable(data);
    return table.names.map((name) => ({ name, ...table.column(name), isDeclared: undefined }));
  };
  const rows = indices(3).map((i) => Object.fromEntries(Object.keys(columns).map((name) => [name, columns[name][i]])));
  const shuffled = arquero.from([rows[2], rows[0], rows[0], rows[1]]).assign({ order: [3, 0, 1, 2] });

  test.each([
    ["rows", rows],
    ["Apache Arrow", apache.tableFromArrays(columns)],
    ["Flechette", flechette.tableFromArrays(columns)],
    ["Arquero", arquero.table(columns)],
    ["Arquero, filtered and ordered", shuffled.filter("d.order > 0").orderby("order").select(Object.keys(columns))],
  ])("%s", (_, data) => {
    expect(describeTable(data)).toEqual(describeTable(columns));
  });

  test("Arrow decimals keep their scale, and ordered categories their order", () => {
    const types = {
      price: flechette.decimal(9, 2),
      grade: flechette.dictionary(flechette.utf8(), flechette.int32(), true),
    };
    const bytes = flechette.tableToIPC(
      flechette.tableFromArrays({ price: [1.25, -3.5], grade: ["low", "high"] }, { types }),
      {},
    );
    for (const library of [apache, flechette]) {
      const table = toTable(library.tableFromIPC(bytes));
      expect([...table.column("price").values, ...table.column("grade").levels]).toEqual([1.25, -3.5, "low", "high"]);
    }
  });

  test.each([[null], ["a.csv"], [[[1, 2]]], [{ y: [1], x: [1, 2] }], [{ y: 1 }], [{ y: [{}] }], [Promise.resolve([])]])(
    "refuses %j",
    (data) => {
      expect(codeOf(() => buildDesign("y ~ 1", data))).toBe("invalid-data");
    },
  );

  test("__proto__ is a column", () => {
    expect(namesOf("y ~ .", JSON.parse('[{"y":1,"__proto__":2},{"y":2,"__proto__":5}]'))).toEqual(["`__proto__`"]);
  });
});

describe("text among numbers", () => {
  const measured = indices(30).map((i) => i + 0.5);

  test.each([
    ["a slip", measured.with(4, "4o"), /Column "x" holds numbers, but row 5 is "4o"/],
    ["a slip among codes", repeat([0, 1], 20).with(7, "o"), /row 8 is "o"/],
    ["many censored values", [...measured, ...repeat(["<0.5"], 40)], /row 31 is "<0.5", the first of 40/],
    ["units", measured.map((value) => `${value} kg`), /units: row 1 is "0.5 kg"/],
  ])("%s is an error wherever numbers are needed", (_, x, message) => {
    for (const formula of ["y ~ x", "y ~ .", "x ~ y", "y ~ log(x)", "y ~ offset(x)", "y ~ (x | y)"]) {
      expect(() => buildDesign(formula, withX(x))).toThrow(message);
    }
    for (const formula of ["y ~ 1", "y ~ factor(x)", "y ~ (1 | x)", "y ~ is.na(x)"]) {
      expect(buildDesign(formula, withX(x)).rows).toHaveLength(x.length);
    }
  });

  test("a slip is found in an Arrow dictionary too", () => {
    const table = apache.tableFromArrays(withX(measured.map(String).with(4, "4o")));
    expect(() => buildDesign("y ~ x", table)).toThrow('row 5 is "4o"');
  });

  test("a real mix is a factor", () => {
    expect(namesOf("y ~ x", withX([...repeat([0, 1, 2], 20), "3+"]))).toEqual(["x1", "x2", "x3+"]);
    expect(namesOf("y ~ x", withX(repeat([10, 20, "control"], 5)))).toEqual(["x20", "xcontrol"]);
  });

  test("a trained factor takes new rows that look like slips", () => {
    const recipe = recipeOf(buildDesign("y ~ x", withX(repeat([10, 20, "control"], 5))));
    expect(applyRecipe(recipe, { x: [...repeat([10], 20), "control"] }).fixed[2].at(-1)).toBe(1);
  });

  test("measurements held as text are numbers", () => {
    const design = buildDesign("y ~ x", withX(["1.5", "NA", "2", "", 4]));
    expect([[...design.fixed[1].columns[0].values], design.droppedRows]).toEqual([
      [1.5, 2, 4],
      [1, 3],
    ]);
  });

  test("as.numeric and as.Date read text", () => {
    const valuesOf = (formula, x) => [...buildDesign(formula, withX(x)).fixed[1].columns[0].values];
    expect(valuesOf("y ~ as.numeric(x)", ["10", "2"])).toEqual([10, 2]);
    expect(valuesOf("y ~ as.Date(x)", ["1970-01-03", new Date("2024-01-31T12:00Z")])).toEqual([2, 19753]);
    for (const bad of ["01/02/2024", "2023-02-30"]) expect(() => valuesOf("y ~ as.Date(x)", [bad])).toThrow(bad);
  });
});

test.each([
  ["x", ["Male", "male", "Female"], ["similar-levels"]],
  ["x", ["New York", "New  York "], ["similar-levels"]],
  ["x", ["2024-01-01", "2024-01-02", "2024-01-03"], ["unlikely-factor"]],
  ["x", ["1/2/2024", "2/2/2024", "3/2/2024"], ["unlikely-factor"]],
  ["x", ["1", "2", "3"], ["unlikely-factor"]],
  ["factor(x)", ["2024-01-01", "2024-01-02", "2024-01-03"], []],
  ["x", ["a", "b", "c"], []],
])("doubts about %s of %j", (name, x, codes) => {
  const frame = new Frame(new Interpreter(toTable({ x })));
  const value = frame.require(parseExpression(name));
  expect(frame.doubts(new Map([[name, value]])).map(({ code }) => code)).toEqual(codes);
  expect(frame.doubts(new Map()).map(({ code }) => code)).not.toContain("unlikely-factor");
});
