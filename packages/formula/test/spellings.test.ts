import { applyRecipe, buildDesign, columnsOf, parseFormula, recipeOf, toTable } from "@glmm-select/formula";
import { expect, test } from "vitest";

const days = (x, call = "as.Date(x)") => [
  ...columnsOf(buildDesign(`y ~ 0 + ${call}`, { y: x.map(() => 1), x }).fixed)[0].values,
];
const rebuilt = (formula, data, rows) =>
  applyRecipe(JSON.parse(JSON.stringify(recipeOf(buildDesign(formula, data)))), rows).fixed.map((column) => [
    ...column,
  ]);

test.each([
  ["y ~ 1 | g", "y ~ (1 | g)"],
  ["y ~ 1 + x || g", "y ~ (1 + x || g)"],
  ["y ~ x + +(x | g) + +offset(z)", "y ~ x + (x | g) + offset(z)"],
  ["y ~ stats::offset(z) + glmmTMB::cs(x | g)", "y ~ offset(z) + cs(x | g)"],
])("%s is %s", (written, usual) => expect(parseFormula(written)).toEqual(parseFormula(usual)));

test.each([
  "2024-01-31T23:59:59+01:00",
  "2024/1/31",
  "20240131",
  20240131,
  "31/01/2024",
  "1/31/2024 9:05 PM",
  "1/31/24",
  "31.1.2024",
  "31jan2024",
  "31JAN2024:10:00:00",
  "31-Jan-24",
  "Wednesday, January 31st, 2024",
  "2024-Jan-31",
])("as.Date reads %s", (text) => expect(days([text])).toEqual([19753]));

test("one date settles the order for its column, and for new rows", () => {
  expect(days(["01/02/2024", "13/02/2024"])).toEqual([19754, 19766]);
  expect(days(["01/02/2024", "02/13/2024"])).toEqual([19724, 19766]);
  const data = { y: [1, 2], x: ["01/02/2024", "02/13/2024"] };
  expect(rebuilt("y ~ 0 + as.Date(x)", data, { x: ["01/02/2024", "2024-01-31"] })).toEqual([[19724, 19753]]);
  expect(() => rebuilt("y ~ as.Date(x)", data, { x: ["13/02/2024"] })).toThrow("both orders");
});

test("as.Date takes a format or an origin for the rest", () => {
  expect(() => days(["01.02.2024"])).toThrow('"%d.%m.%Y" or "%m.%d.%Y"');
  expect(() => days(["13/02/2024", "02/13/2024"])).toThrow("both orders");
  expect(() => days(["1/31/68", "1/31/70"])).toThrow("century");
  expect(days(["01.02.24 noon"], 'as.Date(x, "%d.%m.%y")')).toEqual([19754]);
  expect(days(["Feb 2024"], 'as.Date(x, format = "%b %Y")')).toEqual([19754]);
  expect(() => days([45322])).toThrow("origin");
  expect(days([45322], 'as.Date(x, origin = "1899-12-30")')).toEqual([19753]);
  expect(() => days(["01.02.2024"], 'as.Date(x, "%d.%m.%y")')).toThrow("cannot read");
  expect(() => days(["1"], 'as.Date(x, "%d%d")')).toThrow("no usable format");
});

test.each([
  ["C(a, contr.sun)", /contr\.sum/],
  ["C(a, contr.sum(4))", /3 levels/],
  ["C(a, sum, base = 2)", /no base/],
  ["C(a, treatment, base = 4)", /no usable base/],
  ['dummy(a, "z")', /no level "z"/],
  ["bs(y, df = 2)", /from 3 to 100/],
  ["ns(y, knots = 9)", /strictly between 1 and 3/],
])("%s is refused", (term, message) => {
  expect(() => buildDesign(`z ~ ${term}`, { z: [1, 2, 4], y: [1, 2, 3], a: [..."pqr"] })).toThrow(message);
});

test("dummy refuses a level that it never saw", () => {
  expect(() => rebuilt("y ~ dummy(a)", { y: [1, 2], a: ["p", "q"] }, { a: ["z"] })).toThrow("never saw");
});

test("a table is iterated by rows, and given a column without being changed", () => {
  const rows = [
    { x: 1, a: "p", is: true },
    { x: null, a: null, is: false },
  ];
  const table = toTable(rows);
  const wider = table.withColumn("k", ({ x }, row) => x ?? 10 * row).withColumn("a", ["u", "v"]);
  expect([...wider]).toEqual([
    { x: 1, a: "u", is: true, k: 1 },
    { x: null, a: "v", is: false, k: 10 },
  ]);
  expect([...table]).toEqual(rows);
  expect(() => table.withColumn("k", [1])).toThrow("2 values");
});
