import { indices, isGlmmError } from "@glmm-select/core";
import { buildDesign, parseFormula, quoteName } from "@glmm-select/formula";
import { codeOf } from "@glmm-select/testing";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../src/limits.js";
import { print } from "../src/syntax/expression.js";
import { parseExpression } from "../src/syntax/parser.js";

const data = { y: [1, 3, 2, 5], a: [1, 2, 4, 8], b: [2, 1, 1, 3], c: ["p", "q", "p", "q"], g: [1, 1, 2, 2] };
const termsOf = (side) =>
  buildDesign(`y ~ ${side}`, data)
    .fixed.map(({ variables }) => variables.toSorted().join(":"))
    .sort();
const settings = { seed: 1, numRuns: 400 };

describe("random terms", () => {
  test.each([
    ["(a | g)", [["g", "us"]]],
    ["(a || g)", [["g", "diag"]]],
    [
      "(1 | g/c)",
      [
        ["g", "us"],
        ["c:g", "us"],
      ],
    ],
    [
      "(1 | g:c) + rr(a + b | c, d = 1)",
      [
        ["g:c", "us"],
        ["c", "rr"],
      ],
    ],
  ])("%s", (side, expected) => {
    expect(parseFormula(`y ~ ${side}`).random.map(({ group, structure }) => [group, structure.name])).toEqual(expected);
  });

  test("labels with colons make distinct groups", () => {
    const { random } = buildDesign("y ~ (1 | a:b)", { y: [1, 2], a: ["p:q", "p"], b: ["r", "q:r"] });
    expect(new Set(random[0].levels).size).toBe(2);
  });
});

test.each([
  ["y a", /Expected "~".*character 3/],
  ["y ~ a +", /Expected a term but found the end/],
  ["y ~ (a", /Close the bracket/],
  ["y ~ `a", /never closed/],
  ["y ~ a + 1 | g", /Put it in brackets/],
  ["y ~ a:(1 | g)", /on its own/],
  ["y ~ 2 * a", /I\(\)/],
  ["y ~ A", /Did you mean "a"/],
  ["y ~ lgo(a)", /Did you mean "log"/],
  ["y ~ poly(a, degre = 2)", /Did you mean "degree"/],
  ["y ~ log(a, base = 2, base = 3)", /twice/],
  ['y ~ scale(a, center = "mean")', /has text/],
  ["y ~ log(a - 2)", /undefined in row 1/],
  ["y ~ log(c)", /must be numeric/],
  ["y ~ y", /also a predictor/],
  ["y ~ constructor(a)", /no function/],
  ["y ~ toString", /no column/],
])("refuses %s", (formula, message) => {
  expect(() => buildDesign(formula, data)).toThrow(message);
});

describe("limits", () => {
  const wide = Object.fromEntries(["y", ...indices(117).map((j) => `x${j}`)].map((name) => [name, [1, 2, 3]]));
  const long = { y: indices(30_000), x: indices(30_000).map((i) => i % 9000) };
  test.each([
    ["interactions", "y ~ (.)^9", wide],
    ["products", `y ~ ${Object.keys(wide).slice(1).join(" * ")}`, wide],
    ["brackets", `y ~ ${"(".repeat(20_000)}a${")".repeat(20_000)}`, data],
    ["calls", `y ~ ${"log(".repeat(20_000)}a${")".repeat(20_000)}`, data],
    ["signs", `y ~ ${"-".repeat(20_000)}a`, data],
    ["powers", `y ~ I(${"a^".repeat(20_000)}a)`, data],
    ["length", `y ~ a${" ".repeat(LIMITS.formulaLength)}`, data],
    ["levels", "y ~ factor(I(y))", long],
    ["cells", "y ~ factor(x)", long],
  ])("too many %s are refused", (_, formula, table) => {
    // A factor's many indicators are written only when they are read.
    expect(codeOf(() => buildDesign(formula, table).fixed.at(-1).columns[0].values)).toBe("too-large");
  });

  test("long formulas within them work", () => {
    expect(termsOf(new Array(50_000).fill("a").join(" + "))).toEqual(["", "a"]);
    expect(termsOf("(a + b)^1000000000")).toEqual(["", "a", "a:b", "b"]);
    expect(buildDesign("y ~ .^2", wide).fixed).toHaveLength(1 + 117 + (117 * 116) / 2);
  });
});

describe("properties", () => {
  const { side } = fc.letrec((tie) => ({
    side: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("a", "b", "c", "log(a)"),
      fc.tuple(tie("side"), fc.constantFrom("+", ":", "*", "/"), tie("side")).map((parts) => `(${parts.join(" ")})`),
    ),
  }));

  test("the algebra of terms holds", () => {
    const property = fc.property(side, side, side, (p, q, r) => {
      expect(termsOf(`${p} * ${q}`)).toEqual(termsOf(`${q} + ${p} + ${q}:${p}`));
      expect(termsOf(`${p}:(${q} + ${r})`)).toEqual(termsOf(`${p}:${q} + ${p}:${r}`));
      expect(termsOf(`(${p} + ${q})^2`)).toEqual(termsOf(`(${p} + ${q}) * (${p} + ${q})`));
      expect(termsOf(`${p} - ${p}`)).toEqual([""]);
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test("any name can be quoted", () => {
    const name = fc.oneof(
      fc.string({ unit: "binary", minLength: 1 }),
      fc.string({ minLength: 1 }),
      fc.constantFrom(".", "TRUE", ".5"),
    );
    fc.assert(
      fc.property(name, (text) => void expect(parseExpression(quoteName(text))).toEqual({ kind: "name", name: text })),
      settings,
    );
  });

  const tokens = [
    ..."abcg01.+-*/:^|()(),=!&<",
    "||",
    "==",
    "%in%",
    "**",
    "2.5",
    '"p"',
    "log(",
    "I(",
    "poly(",
    "cut(",
    "c(",
    "factor(",
    "round(",
    "offset(",
  ];
  const soup = fc.array(fc.constantFrom(...tokens), { maxLength: 7 }).map((parts) => parts.join(" "));

  test("printing and parsing are inverse", () => {
    const property = fc.property(fc.oneof(soup, side), (text) => {
      if (codeOf(() => parseExpression(text))) return;
      expect(parseExpression(print(parseExpression(text)))).toEqual(parseExpression(text));
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });

  test("any text gives a design or a coded error", () => {
    const property = fc.property(
      soup,
      fc.constantFrom("%", "I(%)", "(% | g)", "(1 | %)", "cut(a, %)", "scale(a, %)"),
      (text, frame) => {
        try {
          return buildDesign(`y ~ ${frame.replace("%", () => text)}`, data).fixed.every(({ columns }) =>
            columns.every(({ values }) => values.every(Number.isFinite)),
          );
        } catch (error) {
          return isGlmmError(error);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });
});
