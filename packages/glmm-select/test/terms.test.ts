import { createRandom, dot, indices, sum } from "@glmm-select/core";
import { buildDesign } from "@glmm-select/formula";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";
import {
  curves,
  fit,
  fitted,
  importance,
  loadModel,
  predict,
  randomEffects,
  saveModel,
  select,
  simulate,
} from "../src/index.js";

describe("s()", () => {
  const sleep = loadData("sleepstudy");

  test("four splines span the cubics", () => {
    const [curve, cubic] = ["s(Days, 4)", "poly(Days, 3)"].map((term) =>
      fit(`Reaction ~ ${term} + (1 | Subject)`, sleep),
    );
    expectClose(curve.logLik, cubic.logLik, 1e-7);
  });

  test("it spans the truncated powers at its knots", () => {
    const powers = "poly(Days, 3) + I(pmax(Days - 3, 0)^3) + I(pmax(Days - 6, 0)^3)";
    expectClose(fitted(fit("Reaction ~ s(Days, k = 6)", sleep)), fitted(fit(`Reaction ~ ${powers}`, sleep)), 1e-7);
  });

  test("curves gives the centred fit, with the errors of a cubic", () => {
    const model = fit("Reaction ~ s(Days, 4)", sleep);
    const [{ x, estimate, se }] = curves(model, { points: 10 });
    expectClose(
      estimate.map((value) => value + model.fixed[0].estimate),
      predict(model, { Days: x }),
      1e-9,
    );
    // The leverages of the three centred columns add up to 3.
    expectClose((18 * dot(se, se)) / model.sigma ** 2, 3, 1e-6);
  });

  test("a loaded curve predicts, and is held at its ends with a warning", () => {
    const model = fit("Reaction ~ s(Days)", sleep);
    const heard = [];
    const [end, beyond, missing] = predict(
      loadModel(saveModel(model)),
      { Days: [9, 20, null] },
      { onWarning: ({ code }) => heard.push(code) },
    );
    expectClose([end, beyond], [fitted(model)[9], fitted(model)[9]], 1e-9);
    expect([missing, heard]).toEqual([null, ["outside-range"]]);
    expect(codeOf(() => fit("Reaction ~ s(Days, 2)", sleep))).toBe("invalid-term");
  });
});

describe("hash()", () => {
  const random = createRandom(3);
  const sites = indices(12).map(random.normal);
  const rows = indices(240).map((i) => {
    const tokens = indices(12).flatMap((k) => (random.uniform() < 0.3 ? `c${k}` : []));
    const x = random.normal();
    const eta = x + sites[i % 12] + 3 * Number(tokens.includes("c4")) - 1;
    return {
      codes: tokens.join(" "),
      x,
      site: i % 12,
      y: eta + random.normal(),
      hit: Number(eta + random.normal() > 0),
    };
  });

  test("it is a random effect with the covariance S S'", () => {
    const { columns } = buildDesign("y ~ hash(codes, 32)", rows).random[0].terms[0];
    const s = rows.map((_, i) => columns.map(({ values }) => values[i]));
    const matrices = { k: s.map((a) => s.map((b) => dot(a, b))) };
    const numbered = rows.map((row, id) => ({ ...row, id }));
    for (const [response, family] of [
      ["y", "gaussian"],
      ["hit", "binomial"],
    ]) {
      const ours = fit(`${response} ~ x + hash(codes, 32) + (1 | site)`, rows, { family });
      const other = fit(`${response} ~ x + known(1 | id, k) + (1 | site)`, numbered, { family, matrices });
      expectClose([ours.logLik, ...ours.random[0].sd], [other.logLik, ...other.random[0].sd], 1e-3);
      expect(ours.warnings).toEqual([]);
      expect(randomEffects(ours)[0].modes).toHaveLength(32);
      expect(simulate(ours)[0].every(Number.isFinite)).toBe(true);
    }
  });

  test("several maps average, save, and rank the tokens exactly", () => {
    const model = fit("y ~ x + hash(codes, 16, maps = 4) + (1 | site)", rows);
    const loaded = loadModel(saveModel(model));
    const full = predict(loaded, rows);
    expectClose(full, fitted(model), 1e-10);
    const squares = (own) => sum(fitted(own).map((value, i) => (value - rows[i].y) ** 2));
    expect(squares(model)).toBeLessThan(squares(fit("y ~ x + hash(codes, 16) + (1 | site)", rows)));
    expect(model.logLik).toBeNull();
    const [best] = importance(loaded, rows);
    const without = predict(
      loaded,
      rows.map((row) => ({ ...row, codes: row.codes.replace("c4", "") })),
    );
    expect(best.token).toBe("c4");
    expectClose(best.importance, Math.hypot(...full.map((value, i) => value - without[i])), 1e-10);
    const [a, b] = predict(loaded, { x: [0, 0], codes: ["c4 unseen", "c1"] }, { groups: "new" });
    expect(a - b).toBeGreaterThan(0.5);
  });

  test("select keeps a useful block and drops an idle one", () => {
    const data = rows.map((row, i) => ({ ...row, idle: rows[(i * 7 + 1) % 240].codes }));
    const model = select("y ~ . - hit + hash(codes, 32) + hash(idle, 32) + (1 | site)", data);
    expect(model.formula).toBe("y ~ x + hash(codes, 32) + (1 | site)");
    expect(fit("y ~ x + hash(codes, 4) - hash(codes, 4)", rows).random).toEqual([]);
    expect(codeOf(() => fit("y ~ hash(codes, 1.5)", rows))).toBe("invalid-term");
  });
});

test("graph() runs from independent effects to a free covariance", () => {
  const logLik = (edges) =>
    fit("Reaction ~ Days + graph(Days | Subject, g)", loadData("sleepstudy"), { matrices: { g: { edges } } }).logLik;
  expectClose([logLik([{ from: "(Intercept)", to: "Days" }]), logLik([])], [-875.9697, -876.0016], 1e-3);
  expect(codeOf(() => logLik([{ from: "Day", to: "Days" }]))).toBe("invalid-matrix");
});
