import { concatenate, createRandom, indices, sum } from "@glmm-select/core";
import { toTable } from "@glmm-select/formula";
import { dense, withWorkspace } from "@glmm-select/linalg";
import { designFor, prepare, resolveSettings, valuesOf, verbatim } from "@glmm-select/model";
import { codeOf, expectClose, loadData, numericGradient } from "@glmm-select/testing";
import { confidenceIntervals, dropout, loadModel, predict, saveModel, summary } from "glmm-select";
import { expect, test } from "vitest";
import { JointObjective } from "../src/dropout/joint-objective.js";
import { visitsOf } from "../src/dropout/visits.js";
import { panelOf } from "../src/panel.js";

const blues = loadData("btheb");
const FORMULA = "bdi ~ month + treat:month + (1 | id)";
const options = { attendance: "~ treat", time: "month", monotone: true };
const model = dropout(FORMULA, blues, options);
const values = (effects) => effects.map(({ estimate }) => estimate);
/** Width, log-likelihood, month, treat:month, gamma and sigma, computed in R. */
const FLEXIBLE = [
  [0.5, -1472.516, -1.203, -0.265, -0.0285, 6.273],
  [0.25, -1469.63, -1.17, -0.285, -0.0301, 6.255],
  [0.1, -1468.475, -1.132, -0.36, -0.0307, 6.262],
];

function jointOf(formula) {
  const prepared = prepare(designFor(formula, blues, {}), resolveSettings({}));
  const { problem, design, order } = prepared;
  const panel = panelOf({ ...problem, x: verbatim(valuesOf(design.fixed), problem.x.rows, order).columns });
  return { panel, visits: visitsOf(toTable(blues), prepared, options), form: problem.blocks[0].form };
}

test("the ignorable and the normal model match R", () => {
  const [ignorable] = model.sensitivity;
  expectClose(
    [ignorable.logLik, ...values(ignorable.fixed), ignorable.sigma, ...ignorable.sd],
    [-1482.2826, 21.349, -1.2153, -0.3157, 6.3179, 9.0966],
    1e-3,
  );
  expectClose(
    [model.logLik, ...values(model.fixed), ...values(model.attendance), model.sigma, ...model.random[0].sd],
    [-1481.21, 21.346, -1.185, -0.316, 1.822, -0.098, 6.315, 9.117],
    0.01,
  );
  expectClose([model.gamma.estimate, model.gamma.se], [-0.0272, 0.0183], 2e-4);
});

test("the flexible models match R, and no other masses do better", () => {
  for (const [k, [width, logLik, month, effect, gamma, sigma]] of FLEXIBLE.entries()) {
    const row = model.sensitivity[k + 2];
    expect([row.width, row.converged]).toEqual([width, true]);
    expectClose([...values(row.fixed).slice(1), row.sigma], [month, effect, sigma], 0.02);
    expectClose(row.gamma.estimate, gamma, 0.002);
    expectClose(row.logLik, logLik, 0.02);
    expect(row.shortfall).toBeLessThan(1e-3);
  }
});

test("the gradient with two effects matches differences", () => {
  withWorkspace(() => {
    const theta = concatenate([[21, -1], [8, 1, 2], [1.8], [1.5, 0.1, -0.05]]);
    const objective = new JointObjective(jointOf("bdi ~ month + (month | id)"), theta, indices(9), dense(2, 1), 9);
    const gradient = new Float64Array(9);
    objective.evaluate(theta, gradient);
    expectClose(
      gradient,
      numericGradient((x) => objective.evaluate(x, new Float64Array(9)), theta),
      1e-4,
    );
  });
});

test("the reported estimates give the likelihood directly, with gaps, shuffled rows and subjects never seen", () => {
  const random = createRandom(5);
  const sorted = indices(60).flatMap((id) => {
    const b = 2 * random.normal();
    return [1, 2, 3].map((t) => ({
      id,
      t,
      y: random.binomial(1, 1 / (1 + Math.exp(-1.5 + 0.4 * t - b))) ? t + b + random.normal() : null,
    }));
  });
  const rows = random.permutation(sorted.length).map((i) => sorted[i]);
  const own = dropout("y ~ t + (1 | id)", rows, { attendance: "~ t", time: "t", widths: [0.5] });
  expect(own.groups.id).toBeLessThan(60);
  const normal = (x, sd) => Math.exp(-((x / sd) ** 2) / 2) / (sd * Math.sqrt(2 * Math.PI));
  for (const { fixed, attendance, gamma, sigma, components, logLik } of own.sensitivity) {
    const line = (effects, t) => effects[0].estimate + effects[1].estimate * t;
    const given =
      (b) =>
      (p, { t, y }) => {
        const chance = 1 / (1 + Math.exp(-line(attendance, t) - gamma.estimate * b));
        return p * (y === null ? 1 - chance : chance * normal(y - line(fixed, t) - b, sigma));
      };
    const grid = indices(401).map((g) => (g - 200) / 10);
    const prior = grid.map(
      (b) => sum(components.map(({ weight, mean, sd }) => weight * normal(b - mean[0], sd[0]))) / 10,
    );
    const subject = (id) =>
      Math.log(sum(grid.map((b, g) => sorted.slice(3 * id, 3 * id + 3).reduce(given(b), prior[g]))));
    expectClose(logLik, sum(indices(60).map(subject)), 2e-3);
  }
});

test("it predicts, saves and prints, and refuses what would ignore attendance", () => {
  expect(predict(loadModel(saveModel(model)), blues)).toEqual(predict(model, blues));
  expect(model.warnings).toEqual([]);
  expect(summary(model)).toContain("shared-parameter");
  expect(() => confidenceIntervals(model, { method: "profile" })).toThrow(/shared-parameter/);
  expect(confidenceIntervals(model).method).toBe("wald");
});

test("bad input gets coded errors", () => {
  const code = (changes, data = blues, formula = FORMULA) =>
    codeOf(() => dropout(formula, data, { ...options, ...changes }));
  expect(code({ time: undefined })).toBe("invalid-option");
  expect(code({ time: "treat" })).toBe("invalid-data");
  expect(code({ time: "mnth" })).toBe("unknown-column");
  expect(code({ attendance: "treat" })).toBe("invalid-option");
  expect(code({ attendance: "~ bdi" })).toBe("invalid-data");
  expect(code({ widths: [0] })).toBe("invalid-option");
  expect(code({}, { ...blues, bdi: blues.bdi.map((y) => y ?? 10) })).toBe("constant-response");
  expect(code({}, blues, "bdi ~ month + (month | id)")).toBe("unsupported");
});

test("a flexible density's errors allow for the effects' spread", () => {
  const [, normal, ...flexible] = dropout("bdi ~ month + treat + (1 | id)", blues, {
    ...options,
    widths: [0.1],
  }).sensitivity;
  const [own, wanted] = [flexible[0].fixed[2], normal.fixed[2]];
  expectClose(own.se, Math.hypot(wanted.se, own.estimate - wanted.estimate), 1e-9);
});
