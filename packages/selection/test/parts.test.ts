// The terms of the zero and dispersion parts as candidates of the one search.
import { createRandom, indices } from "@glmm-select/core";
import { withPredictor, zeroInflatedPoisson } from "@glmm-select/families";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, fit, predict } from "@glmm-select/model";
import { codeOf, expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { select, selectWithin } from "../src/index.js";
import { localizeScores } from "../src/refine/local.js";
import { proposeMoves } from "../src/refine/moves.js";
import { resolvePlan } from "../src/resolve.js";
import { Search } from "../src/search.js";
import { buildSpace } from "../src/space/build.js";
import { withSharedWork } from "../src/space/shared.js";
import { supportOf } from "../src/space/support.js";

const logistic = (eta) => 1 / (1 + Math.exp(-eta));
const OFFER = "y ~ a + b + c + (1 | g)";

function study(seed, respond, groups = 50) {
  const random = createRandom(seed);
  return indices(groups).flatMap((g) => {
    const [own, second] = [0.5 * random.normal(), random.normal()];
    return indices(12).map((t) => {
      const [a, b, c] = indices(3).map(random.normal);
      const row = { g, t, a, b, c, f: "pqr"[t % 3] };
      return { ...row, y: respond(1 + 0.5 * a + own, { ...row, second, random }) };
    });
  });
}

const spread =
  (size) =>
  (eta, { b, random }) =>
    eta + Math.exp(size * b) * random.normal();
const inflated =
  (size) =>
  (eta, { b, random }) =>
    random.uniform() < logistic(size * b - 1) ? 0 : random.poisson(Math.exp(eta));

/** For each term outside the model y ~ a + (1 | g), the gain that its score predicts and the gain of its fit. */
function gains(data, options, scope = "all", formula = OFFER) {
  const { plan } = resolvePlan({ ...options, criterion: "bic", keep: "a + (1 | g)" }, scope);
  return withWorkspace(() => {
    const space = withSharedWork(buildSpace(designFor(formula, data, options), plan));
    const search = new Search(space);
    const base = search.fit(supportOf(space, []), {});
    const additions = proposeMoves(localizeScores(space, base)).filter(
      ({ add, remove }) => add !== undefined && remove === undefined,
    );
    return additions.map(({ add, gain, ranks }) => ({
      ...space.candidates[add],
      predicted: gain,
      actual: search.fit(supportOf(space, [add], ranks), {}).logLik - base.logLik,
    }));
  });
}

// The two statistics agree to first order, so the effects are small.
test.each([
  ["dispersion", spread(0.07), { dispersionFormula: "~ b + c + f" }],
  ["dispersion", spread(0.07), { dispersionFormula: "~ b + c + f", residual: "ar1(t | g)" }],
  ["zero", inflated(0.25), { family: "zero-inflated-poisson", zeroFormula: "~ b + c + f" }],
])("the score tests of the %s part are near its likelihood ratios", (name, respond, options) => {
  const own = gains(study(1, respond), options).filter(({ part }) => part === name);
  expect(own.map(({ label }) => label).sort()).toEqual(["b", "c", "f"]);
  for (const { predicted, actual } of own) expect(Math.abs(predicted - actual)).toBeLessThan(0.05 + 0.15 * actual);
});

test("so is that of a random term in a part", () => {
  const data = study(2, (eta, { second, random }) => eta + Math.exp(0.15 * second) * random.normal());
  const { predicted, actual } = gains(data, { dispersionFormula: "~ (1 | g)" }).find(({ part }) => part);
  expect(actual).toBeGreaterThan(1);
  expect(Math.abs(predicted - actual)).toBeLessThan(0.5 * actual);
});

test("the lasso of a hurdle's zero part is the logistic lasso of its zeros", () => {
  const data = study(3, inflated(0.8)).map((row) => ({ ...row, none: Number(row.y === 0) }));
  const options = { penalty: "lasso", lambda: 0.03, refit: false };
  const hurdle = selectWithin("all", "y ~ a", data, {
    ...options,
    family: "hurdle-poisson",
    zeroFormula: "~ a + b + c + f",
  });
  const binary = select("none ~ a + b + c + f", data, { ...options, family: "binomial" });
  expect(hurdle.zero.map(({ term }) => term)).toEqual(binary.fixed.map(({ term }) => term));
  expect(hurdle.zero.length).toBeLessThan(6);
  expectClose(
    hurdle.zero.map(({ estimate }) => estimate),
    binary.fixed.map(({ estimate }) => estimate),
    1e-4,
  );
  expect(predict(hurdle, data).every(Number.isFinite)).toBe(true);
});

test("with no penalty, the shrunken estimates are those of fit", () => {
  const [data, options] = [study(4, spread(0.4)), { dispersionFormula: "~ b * f + offset(c / 9)" }];
  const [found, wanted] = [
    selectWithin("all", OFFER, data, { ...options, lambda: 0, refit: false }),
    fit(OFFER, data, options),
  ];
  expectClose(
    found.dispersion.map(({ estimate }) => estimate),
    wanted.dispersion.map(({ estimate }) => estimate),
    1e-4,
  );
});

test.each([
  {},
  { search: "all", criterion: "bic" },
  { search: "backward" },
  { search: "two-stage" },
  { search: "threshold" },
  { penalty: "adaptive-lasso" },
  { penalty: "crepe" },
  { criterion: "icq" },
  { reml: true },
])("%j finds the terms of both predictors, whatever the response's unit", (options) => {
  for (const unit of [1, 1000]) {
    const data = study(5, (eta, row) => unit * spread(0.4)(eta, row), 30);
    const { formula, selection } = selectWithin("all", "y ~ a + c + (1 | g)", data, {
      ...options,
      dispersionFormula: "~ b + c",
    });
    expect([formula, selection.parts]).toEqual([
      "y ~ a + (1 | g)",
      { zeroFormula: null, dispersionFormula: "~ b", candidates: 2, chosen: 1 },
    ]);
  }
});

test("cross-validation shrinks the terms of a part", () => {
  const [data, dispersionFormula] = [study(6, spread(0.4), 30), "~ b + c"];
  const { dispersion } = selectWithin("all", "y ~ a + (1 | g)", data, {
    dispersionFormula,
    criterion: "cv",
    folds: 3,
    penalty: "lasso",
  });
  expectClose(dispersion.find(({ term }) => term === "b").estimate, 0.4, 0.1);
});

test("a random term of a part is chosen where it belongs, and the result is the fit of what was chosen", () => {
  const options = { family: "zero-inflated-poisson", zeroFormula: "~ b + c + (1 + b | g)" };
  const varied = study(7, (eta, row) => inflated(0.8)(eta + 1, { ...row, b: row.b + 1.5 * row.second }));
  const model = selectWithin("all", OFFER, varied, options);
  expect(model.selection.parts.zeroFormula).toBe("~ b + (1 | g)");
  expectClose(model.logLik, fit(model.formula, varied, { ...options, zeroFormula: "~ b + (1 | g)" }).logLik, 1e-8);
  expect(selectWithin("all", OFFER, study(7, inflated(0.8)), options).selection.parts.zeroFormula).toBe("~ b");
});

test("a search of the mean alone carries the random terms of a part", () => {
  const data = study(7, (eta, { second, random }) => eta + Math.exp(0.5 * second) * random.normal(), 30);
  const { formula, logLik, selection } = select(OFFER, data, { dispersionFormula: "~ (1 | g)" });
  expect([formula, selection.parts]).toEqual(["y ~ a + (1 | g)", undefined]);
  expect(Math.abs(selection.tried.find(({ chosen }) => chosen).logLik - logLik)).toBeLessThan(0.01);
});

test("a family that reads its zero part from its further columns has that part chosen too", () => {
  const builtIn = zeroInflatedPoisson();
  const declared = (own) => withPredictor({ ...own, extra: [] }, { name: "zero", parameter: 0 }, own.extra);
  const family = {
    ...builtIn,
    predictable: undefined,
    observe: (response, weights, extra) => ({ ...builtIn.observe(response, weights), extra }),
    start: (own) => builtIn.start(declared(own)),
    bind: (own) => builtIn.bind(declared(own)),
    doubts: undefined,
  };
  const [own, wanted] = [family, builtIn].map((one) =>
    selectWithin("all", OFFER, study(7, inflated(0.8)), { family: one, zeroFormula: "~ b + c" }),
  );
  expect(own.selection.parts.zeroFormula).toBe("~ b");
  expectClose(own.logLik, wanted.logLik, 1e-6);
});

test("the variances by visit that a residual structure brings stay in, and are not written twice", () => {
  const data = study(8, spread(0.4), 100).filter(({ t }) => t < 4);
  const model = selectWithin("all", "y ~ a + c", data, { residual: "us(t | g)", dispersionFormula: "~ b + c" });
  expect(model.selection.parts.dispersionFormula).toBe("~ b");
  expect(model.dispersion).toHaveLength(5);
});

test("a term that shrinks one row's variance without end is not chosen", () => {
  const data = study(9, spread(0), 20).map((row, i) => ({ ...row, lone: Number(i === 0) }));
  const model = selectWithin("all", "y ~ a + lone + (1 | g)", data, { dispersionFormula: "~ lone + b", keep: "lone" });
  expect([model.selection.parts.dispersionFormula, model.converged]).toEqual([null, true]);
});

test.each([{ search: "fence" }, { search: "all", among: ["y ~ a"] }, { likelihood: "npml" }, { refit: false }])(
  "%j is refused",
  (options) => {
    const attempt = () =>
      selectWithin("all", OFFER, study(1, spread(0), 10), { ...options, dispersionFormula: "~ b + (1 | g)" });
    expect(codeOf(attempt)).toBe("unsupported");
  },
);
