import { createRandom, indices, sum } from "@glmm-select/core";
import { fit, fitted, predict } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { select } from "../src/index.js";

const random = createRandom(5);
const effects = indices(16).map(() => 2 * random.normal());
const rows = indices(192).map((i) => {
  const [a, b, c, d] = indices(4).map(random.uniform);
  const y = 3 * Math.sin(6 * a) + 4 * b + effects[i % 16] + random.normal();
  return { y, a, b, c, d, f: "pqr"[i % 3], g: i % 16, h: i % 7 };
});
const CANDIDATES = "y ~ s(a) + b + s(c) + d + f + (1 | g) + (1 | h)";

test("it finds the curves and prunes the idle variance, in any units", () => {
  const model = select(CANDIDATES, rows, { method: "additive" });
  expect([model.formula, model.converged]).toEqual(["y ~ s(a) + b + (1 | g)", true]);
  expectClose(predict(model, rows), fitted(model), 1e-9);
  const moved = rows.map((row) => ({ ...row, y: 1e4 + 100 * row.y, a: 7 * row.a, b: 1000 * row.b + 5 }));
  expectClose(
    fitted(select(CANDIDATES, moved, { method: "additive" })).map((value) => (value - 1e4) / 100),
    fitted(model),
    1e-3,
  );
  expect(select(CANDIDATES, rows, { search: "additive", criterion: "bic" }).formula).toBe(model.formula);
});

test("without a penalty it is the ML fit, with weights and correlated effects too", () => {
  const sleep = loadData("sleepstudy");
  const [formula, weights] = ["Reaction ~ s(Days, 5) + (Days | Subject)", sleep.Days.map((day) => 1 / (1 + day))];
  const ours = select(formula, sleep, {
    search: "additive",
    penalty: "lasso",
    lambda: 0,
    refit: false,
    criterion: "cbic",
    weights,
  });
  const plain = fit(formula, sleep, { weights });
  expectClose([ours.logLik, ...fitted(ours)], [plain.logLik, ...fitted(plain)], 1e-3);
  const alone = select(formula, sleep, { search: "all", among: [formula], criterion: "cbic", weights });
  expectClose(alone.selection.score, ours.selection.score, 0.05);
});

test("the criterion counts the trace of the fit's derivative in the response", () => {
  const few = rows.slice(0, 40);
  const options = { method: "additive", penalty: "lasso", lambda: 1, residualVariance: few.map(() => 1) };
  const solve = (data) => select("y ~ s(a, 5) + s(b, 5) + s(c, 5)", data, options);
  const model = solve(few);
  const base = fitted(model);
  const trace = sum(few.map((row, i) => (fitted(solve(few.with(i, { ...row, y: row.y + 0.01 })))[i] - base[i]) / 0.01));
  expectClose((model.selection.score - sum(few.map(({ y }, i) => (y - base[i]) ** 2))) / Math.log(40), trace, 0.02);
});

test("it refuses what its solver lacks", () => {
  for (const options of [{ penalty: "crepe" }, { criterion: "icq" }, { lambdaRandom: 1 }, { family: "gamma" }]) {
    const positive = rows.map((row) => ({ ...row, y: row.y + 50 }));
    expect(codeOf(() => select(CANDIDATES, positive, { method: "additive", ...options }))).toBe("unsupported");
  }
});
