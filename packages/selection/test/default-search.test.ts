import { createRandom, indices } from "@glmm-select/core";
import { countWrongTerms, DESIGNS, simulateCrossed, simulateDesign } from "@glmm-select/designs";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, select, summary } from "glmm-select";
import { describe, expect, test } from "vitest";

const mapColumns = (data, change) =>
  Object.fromEntries(Object.entries(data).map(([name, column]) => [name, change(column, name)]));
const covariatesOf = (terms) => terms.map((term) => term.match(/x\d+/)?.[0] ?? term).sort();
const chosen = ({ fixed, random }) => [
  covariatesOf(fixed.map(({ term }) => term)),
  covariatesOf(random.flatMap(({ terms }) => terms)),
];

describe.each(["factor-25", "crepe-gaussian", "counts", "wide-gaussian", "noise"])("%s", (name) => {
  const { formula, data, family, truth } = simulateDesign(DESIGNS[name], 1);
  const model = select(formula, data, { family });

  test("finds the true terms", () => expect(countWrongTerms(model, truth)).toEqual({ fixed: 0, random: 0 }));

  test("its formula fits to the same likelihood", () =>
    expectClose(fit(model.formula, data, { family }).logLik, model.logLik, 1e-8));

  test("units, origins and the order of rows and columns change nothing", () => {
    const order = createRandom(5).permutation(data.y.length);
    const move = (value, column) => (column[0] === "x" ? 2000 + value * 10 ** ((column.slice(1) % 7) - 3) : value);
    const moved = mapColumns(data, (values, column) => order.map((row) => move(values[row], column)));
    const reversed = Object.fromEntries(Object.entries(moved).reverse());
    expect(chosen(select(formula, reversed, { family }))).toEqual(chosen(model));
  });
});

test("the result carries the path and the models tried, and the summary warns of optimism", () => {
  const model = select("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"));
  const { path, tried, score } = model.selection;
  expect(path.map(({ lambda }) => lambda)).toEqual(path.map(({ lambda }) => lambda).sort((a, b) => b - a));
  expect(tried[0]).toMatchObject({ formula: model.formula, score });
  expect(summary(model)).toMatch(/optimistic/);
});

test("with few candidates it finds the best of all models", () => {
  const [formula, data] = ["use ~ age + I(age^2) + urban + livch + (1 | district)", loadData("contraception")];
  const [greedy, all] = [{}, { search: "all" }].map((options) =>
    select(formula, data, { family: "binomial", ...options }),
  );
  expect(greedy.formula).toBe(all.formula);
});

describe("hierarchy and keep", () => {
  const random = createRandom(7);
  const slopes = indices(30).map(() => random.normal());
  const rows = indices(600).map((i) => {
    const [a, b, c, x] = indices(4).map(() => random.normal());
    return {
      a,
      b,
      c,
      x,
      f: "pqr"[i % 3],
      g: i % 30,
      y: a * b + (slopes[i % 30] - 0.2) * x + Number(i % 3 === 2) + random.normal(),
    };
  });
  const formula = "y ~ a * b + c + x + f + (x + c | g)";

  test("an interaction keeps its margins, a slope its fixed effect, and a factor comes whole", () => {
    const model = select(formula, rows);
    expect(model.formula).toBe("y ~ a + b + x + f + a:b + (0 + x | g)");
    expect(model.selection.keptByHierarchy).toEqual(["a", "b", "x"]);
  });

  test("without hierarchy they go", () =>
    expect(select(formula, rows, { hierarchy: false }).formula).toBe("y ~ f + a:b + (0 + x | g)"));

  test("kept terms stay, and an unknown one is an error", () => {
    expect(select(formula, rows, { keep: "c + (1 | g)" }).formula).toMatch(
      /^y ~ a \+ b \+ c \+ x \+ f \+ a:b \+ \(1 \+ x/,
    );
    expect(codeOf(() => select(formula, rows, { keep: "d" }))).toBe("invalid-option");
  });

  test("the rows stay those of the whole candidate formula", () => {
    const model = select(
      formula,
      rows.map((row, i) => (i < 9 ? { ...row, c: null } : row)),
    );
    expect([model.nobs, model.formula.includes("c")]).toEqual([591, false]);
  });
});

test("separated data gives a finite model that says why", () => {
  const rows = indices(80).map((i) => ({ x: i - 39.5, z: (i * 7) % 5, g: i % 8, y: Number(i >= 40) }));
  const model = select("y ~ x + z + (1 | g)", rows, { family: "binomial" });
  expect([model.formula, model.converged, model.warnings.map(({ code }) => code)]).toEqual([
    "y ~ x",
    true,
    ["separation"],
  ]);
  expect(Math.abs(model.fixed[1].estimate)).toBeLessThan(1);
});

test("a structure that only its correlation identifies is found", () => {
  const model = select("Reaction ~ Days + ar1(0 + factor(Days) | Subject)", loadData("sleepstudy"));
  expect(model.formula).toBe("Reaction ~ Days + ar1(0 + factor(Days) | Subject)");
});

test("progress is reported and an abort is obeyed", () => {
  const signal = { aborted: false };
  const onProgress = ({ stage }) => Object.assign(signal, { aborted: stage === "refine" });
  expect(
    codeOf(() => select("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"), { signal, onProgress })),
  ).toBe("aborted");
});

test.each([
  [{ lamda: 1 }, "unknown-option"],
  [{ lambda: -1 }, "invalid-option"],
  [{ lambda: 0.1, refine: true }, "invalid-option"],
  [{ folds: 3 }, "invalid-option"],
  [{ method: "fence", penalty: "lasso" }, "invalid-option"],
  [{ refit: false, reml: true }, "invalid-option"],
  [{ likelihood: "pql", family: "gamma" }, "unsupported"],
])("%o is refused", (options, code) => {
  expect(codeOf(() => select("Reaction ~ Days + (1 | Subject)", loadData("sleepstudy"), options))).toBe(code);
});

test("across crossed factors it finds each one's slopes and drops an idle factor", () => {
  const { formula, data } = simulateCrossed("gaussian", 1);
  const terms = select(formula, data).formula.replaceAll("||", "|");
  expect(terms).toBe("y ~ x1 + x2 + x3 + x4 + (1 + x1 | subject) + (1 + x2 | item)");
});

describe("the choice does not depend on how precise the rows are", () => {
  const spec = { ...DESIGNS.counts, family: "gaussian", covariates: 8, slopes: 8, sigma: 0.5 };
  const { formula, data } = simulateDesign(spec, 1);
  const wanted = chosen(select(formula, data));

  test.each([1e-9, 1e9])("weights of %d", (weight) => {
    expect(chosen(select(formula, data, { weights: data.y.map(() => weight) }))).toEqual(wanted);
  });

  test("a gamma response that barely varies", () => {
    const y = data.y.map((value) => Math.exp(1e-4 * value));
    expect(chosen(select(formula, { ...data, y }, { family: "gamma" }))).toEqual(wanted);
  });
});
