import { createRandom, indices } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import * as glmm from "glmm-select";
import { describe, expect, test } from "vitest";

const { fit } = glmm;
const codes = (model) => model.warnings.map(({ code }) => code);
const message = (model) => model.warnings.find(({ code }) => code === "separation")?.message;
const errors = (effects) => effects.map(({ se }) => se);
const figures = (effects) => effects.flatMap(({ estimate, se }) => [estimate, se]);

const random = createRandom(3);
const mixed = indices(30).flatMap((g) => {
  const own = random.normal();
  return indices(9).map((j) => {
    const x = random.normal();
    return { g, f: "abc"[j % 3], x, y: Number(random.uniform() < 1 / (1 + Math.exp(-own - 0.6 * x))) };
  });
});
const withLevel = (level, y) => mixed.map((row) => (row.f === level ? { ...row, y } : row));
const without = (level) => mixed.filter(({ f }) => f !== level);
const FORMULA = "y ~ x + f + (1 | g)";

test("the finite coefficients have their closed-form errors", () => {
  const levels = { f: [..."aaaabbbbcccc"], g: [..."pqrspqrspqrs"] };
  const binary = fit("y ~ f", { ...levels, y: [0, 1, 1, 0, 1, 1, 1, 0, 0, 0, 0, 0] }, { family: "binomial" });
  expectClose(errors(binary.fixed).slice(0, 2), [1, Math.sqrt(1 + 4 / 3)], 1e-3);
  expect(glmm.testFixed(binary).fixed[2]).toMatchObject({ se: null, p: null });
  const counts = fit("y ~ f + (1 | g)", { ...levels, y: [2, 3, 1, 4, 5, 4, 6, 5, 0, 0, 0, 0] }, { family: "poisson" });
  expectClose(counts.fixed[1].se, Math.sqrt(1 / 10 + 1 / 20), 1e-3);
  expect(counts.vcov.flat().every(Number.isFinite)).toBe(true);
});

test.each([
  ...["laplace", "quadrature", "pql", "mql", "mcem", "mcla", "npml", "gaussian-mixture"].map((likelihood) => ({
    likelihood,
  })),
  ...["probit", "cloglog"].flatMap((link) =>
    ["laplace", "quadrature", "pql"].map((likelihood) => ({ link, likelihood })),
  ),
  { reml: true },
])("%o gives the fit without the level's rows", (given) => {
  const options = { family: "binomial", ...given };
  const model = fit(FORMULA, withLevel("c", 1), options);
  expect(model.separation).toMatchObject({ terms: ["fc"], cells: ['f is "c"'] });
  expect(model.fixed[3].se).toBeNull();
  expectClose(figures(model.fixed.slice(0, 3)), figures(fit(FORMULA, without("c"), options).fixed), 0.01);
});

test("gee keeps its finite errors", () => {
  const options = { family: "binomial", cluster: "g", correlation: "independence" };
  const [model, rest] = [withLevel("c", 0), without("c")].map((rows) => glmm.gee("y ~ x + f", rows, options));
  expect(model.fixed[3].se).toBeNull();
  expectClose(figures(model.fixed.slice(0, 3)), figures(rest.fixed), 1e-4);
});

describe("where the baseline level is all successes", () => {
  const [model, rest] = [withLevel("a", 1), without("a")].map((rows) => fit(FORMULA, rows, { family: "binomial" }));

  test("the level is named, by select too", () => {
    expect(message(model)).toContain('where f is "a"');
    expect(errors(model.fixed).map((se) => se === null)).toEqual([true, false, true, true]);
    expect(message(glmm.select(FORMULA, withLevel("a", 1), { family: "binomial" }))).toContain('where f is "a"');
  });

  test("the other levels keep their means and their contrast, also once saved", () => {
    const options = { of: "f", compare: "pairwise", scale: "link", at: { x: 0 } };
    const wanted = glmm.marginalMeans(rest, options);
    for (const own of [model, glmm.loadModel(glmm.saveModel(model))]) {
      const { means, comparisons } = glmm.marginalMeans(own, options);
      expect(errors([means[0], comparisons[0], comparisons[1]])).toEqual([null, null, null]);
      expectClose(
        figures([...means.slice(1), comparisons[2]]),
        figures([...wanted.means, ...wanted.comparisons]),
        1e-3,
      );
    }
    expectClose(glmm.testContrast(model, { fc: 1, fb: -1 }).p, glmm.testFixed(rest).fixed[2].p, 1e-3);
    expect(codeOf(() => glmm.testContrast(model, { fc: 1 }))).toBe("unsupported");
  });

  test("tests and intervals cover the finite terms alone", () => {
    const { terms } = glmm.testTerms(model);
    expect(terms.map(({ term }) => term)).toEqual(["x"]);
    expectClose(terms[0].statistic, glmm.testTerms(rest).terms[0].statistic, 0.01);
    for (const method of ["wald", "profile", "robust"]) {
      const [own, wanted] = [model, rest].map((one) => glmm.confidenceIntervals(one, { method }).intervals);
      expectClose([own[1].lower, own[1].upper], [wanted[1].lower, wanted[1].upper], 5e-3);
      expect([own[0].upper, own[2].lower]).toEqual([null, null]);
    }
    expect(glmm.summary(model, { intervals: true })).toMatch(/\nfb +\S+( +-)+\n|\n +fb +\S+( +-)+\n/);
  });
});

test("a cell of an interaction is named", () => {
  const rows = mixed.map((row) => ({ ...row, arm: "pq"[row.g % 2], y: row.f === "b" && row.g % 2 ? 0 : row.y }));
  expect(fit("y ~ f * arm + (1 | g)", rows, { family: "binomial" }).separation.cells).toEqual([
    'f is "b" and arm is "q"',
  ]);
});

test("an ordinal level that is all in the top category leaves the thresholds their errors", () => {
  const graded = mixed.map((row, i) => ({ ...row, y: row.f === "c" ? 3 : 1 + row.y + Number(i % 4 === 0) }));
  const [model, rest] = [graded, graded.filter(({ f }) => f !== "c")].map((rows) =>
    fit(FORMULA, rows, { family: "ordinal" }),
  );
  expect(model.fixed[4].se).toBeNull();
  expectClose(figures(model.fixed.slice(0, 4)), figures(rest.fixed), 2e-3);
});

test("a covariate that splits every row leaves no standard error, and crepe says so too", () => {
  const rows = mixed.slice(0, 90).map((row) => ({ ...row, y: Number(row.x > 0) }));
  expect(errors(fit(FORMULA, rows, { family: "binomial" }).fixed)).toEqual([null, null, null, null]);
  const options = { family: "binomial", method: "crepe", likelihood: "laplace" };
  expect(codes(glmm.select(FORMULA, rows, options))).toContain("separation");
});

test.each(["pql", "mql", "laplace"])("%s says where each group has one outcome", (likelihood) => {
  const rows = mixed.map((row) => ({ ...row, y: row.g % 2 }));
  expect(message(fit("y ~ x + (1 | g)", rows, { family: "binomial", likelihood }))).toContain('level of "g"');
});

test("a very wide variance has standard errors", () => {
  const model = fit("y ~ x + f + (1 | g)", loadData("wide-cloglog"), { family: "binomial", link: "cloglog" });
  expectClose(model.fixed[1].se, 0.3872, 0.005);
  expect(codes(model)).toContain("extreme-variance");
});

test("large counts on calendar years are not extreme", () => {
  const model = fit("y ~ x + f + (x || g)", loadData("large-counts"), { family: "poisson" });
  expect(model.random[0].sd[0]).toBeGreaterThan(100);
  expect(codes(model)).not.toContain("extreme-variance");
});

test.each([
  ["(1 | Worker) + (0 + Machine | Worker)", true],
  ["(1 | Worker:Machine) + (0 + Machine | Worker)", true],
  ["(1 | Worker) + cs(0 + Machine | Worker)", false],
  ["(1 | Worker) + diag(0 + Machine | Worker)", false],
  ["(1 | Worker/Machine)", false],
])("whether %s overlap", (terms, overlaps) => {
  expect(codes(fit(`score ~ Machine + ${terms}`, loadData("machines"))).includes("weakly-identified")).toBe(overlaps);
});

describe("within a further part", () => {
  const draws = createRandom(4);
  const counts = indices(600).map((i) => {
    const [g, f, x] = [i % 30, "abc"[Math.floor(i / 30) % 3], draws.normal()];
    const y = 1 + draws.poisson(Math.exp(1 + 0.3 * x + 0.4 * Math.sin(g)));
    return { g, f, x, y: draws.uniform() < { a: 0.3, b: 0.5, c: 0 }[f] ? 0 : y };
  });
  const zerosIn = (level) => counts.filter(({ f, y }) => f === level && y === 0).length;
  const sizeOf = (level) => counts.filter(({ f }) => f === level).length;
  const variance = (level) => 1 / zerosIn(level) + 1 / (sizeOf(level) - zerosIn(level));

  test.each(["laplace", "quadrature"])(
    "a hurdle's level without zeros leaves the closed-form errors, by %s",
    (likelihood) => {
      const model = fit("y ~ x + (1 | g)", counts, { family: "hurdle-poisson", zeroFormula: "~ f", likelihood });
      expectClose(errors(model.zero).slice(0, 2), [variance("a"), variance("a") + variance("b")].map(Math.sqrt), 1e-3);
      expect(glmm.testFixed(model).zero[2]).toMatchObject({ term: "fc", se: null, p: null });
      expect(model.warnings.map((own) => own.message).join()).toMatch(
        /zero part, the estimates of "fc" run to infinity/,
      );
      const positive = fit(
        "y ~ x + (1 | g)",
        counts.filter(({ y }) => y > 0),
        { family: "truncated-poisson", likelihood },
      );
      expectClose(figures(model.fixed), figures(positive.fixed), 1e-3);
    },
  );

  test("where that level is the baseline, no coefficient of the factor has an error", () => {
    const zeroFormula = '~ relevel(factor(f), "c") + x';
    const [moved, usual] = [zeroFormula, "~ f + x"].map((own) =>
      fit("y ~ x + (1 | g)", counts, { family: "zero-inflated-poisson", zeroFormula: own }),
    );
    expect(errors(moved.zero).slice(0, 3)).toEqual([null, null, null]);
    expectClose(figures([...moved.fixed, moved.zero[3]]), figures([...usual.fixed, usual.zero[3]]), 1e-3);
    const { intervals } = glmm.confidenceIntervals(usual, { terms: ["zero(fc)", "zero(fb)"] });
    expect(intervals.map(({ lower, upper }) => [lower !== null, upper !== null])).toEqual([
      [true, true],
      [false, true],
    ]);
  });

  test("a level of zeros alone tells nothing of the rest", () => {
    const options = { family: "zero-inflated-negative-binomial", zeroFormula: "~ f" };
    const model = fit(
      "y ~ x + (1 | g)",
      counts.map((row) => (row.f === "c" ? { ...row, y: 0 } : row)),
      options,
    );
    const others = fit(
      "y ~ x + (1 | g)",
      counts.filter(({ f }) => f !== "c"),
      options,
    );
    expect(model.zero[2].se).toBeNull();
    expectClose(figures([...model.fixed, ...model.zero.slice(0, 2)]), figures([...others.fixed, ...others.zero]), 1e-3);
  });

  test("a level with no extra spread has no error for its dispersion", () => {
    const rows = indices(400).map((i) => ({
      f: "ab"[i % 2],
      y: i % 2 ? 3 + (i % 3) : draws.poisson(2 * draws.gamma(2)),
    }));
    const model = fit("y ~ f", rows, { family: "negative-binomial", dispersionFormula: "~ f" });
    const first = fit(
      "y ~ 1",
      rows.filter(({ f }) => f === "a"),
      { family: "negative-binomial", dispersionFormula: "~ 1" },
    );
    expect(model.dispersion[1].se).toBeNull();
    expectClose(figures([model.fixed[0], model.dispersion[0]]), figures([...first.fixed, ...first.dispersion]), 1e-3);
  });
});
