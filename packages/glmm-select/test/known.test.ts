import { indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { type FitOptions, fit, type KnownMatrix, predict, randomEffects, select, simulate } from "glmm-select";
import { expect, test } from "vitest";
import { expectSameFit, expectSurvivesSaving, sds, warningCodes } from "./model-assertions.js";

const [epil, sleep] = ["epil", "sleepstudy"].map(loadData);
const square = (size: number, entry: (i: number, j: number) => number) =>
  indices(size).map((i) => indices(size).map((j) => entry(i, j)));
/** K'K, where each row of K holds `stencil`. */
const walk = (size: number, stencil: number[]) =>
  square(size, (i, j) =>
    sum(indices(size - stencil.length + 1).map((k) => (stencil[i - k] ?? 0) * (stencil[j - k] ?? 0))),
  );

test("a random walk beside another factor equals lme4 with Z times the root of the pseudo-inverse", () => {
  const options = { family: "poisson", matrices: { walk: { precision: walk(59, [1, -1]) } } };
  const model = fit("y ~ lbase + (1 | subject:period) + known(1 | subject, walk)", epil, options);
  expectClose(model.logLik, -638.381909, 1e-6);
  expectClose(
    [...sds(model), ...model.fixed.map(({ estimate }) => estimate)],
    [0.3828109, 0.551186, 1.572649, 1.158174],
    1e-5,
  );
  expectClose(sum(randomEffects(model)[1].modes.flat()), 0, 1e-9);
  expect(warningCodes(model)).toEqual([]);
  expectSurvivesSaving(model, epil, predict);
});

test.each([false, true])("a multiple of the identity is an ordinary term (reml: %s)", (reml) => {
  const model = fit("Reaction ~ Days + known(Days | Subject, k)", sleep, {
    reml,
    matrices: { k: square(18, (i, j) => 1e-8 * Number(i === j)) },
  });
  const plain = fit("Reaction ~ Days + (Days | Subject)", sleep, { reml });
  expectClose(model.logLik, plain.logLik, 1e-7);
  expectClose(
    sds(model).map((sd) => sd * 1e-4),
    sds(plain),
    1e-3,
  );
  expectClose(randomEffects(model)[0].sd.flat(), randomEffects(plain)[0].sd.flat(), 1e-3);
});

test("a singular covariance that joins levels is a term on the joined levels, and reaches levels without rows", () => {
  const pastes = loadData("pastes");
  const levels = [...new Set(pastes.sample as string[]), "A:unseen"].reverse();
  const covariance = square(31, (i, j) => Number(levels[i][0] === levels[j][0]));
  const model = fit("strength ~ (1 | sample) + known(1 | sample, k)", pastes, {
    matrices: { k: { covariance, levels } },
  });
  const nested = fit("strength ~ (1 | sample) + (1 | batch)", pastes);
  expectSameFit(model, nested, 1e-4);
  const [unseen, sameBatch] = [model, nested].map((own) =>
    predict(own, [{ sample: "A:unseen", batch: "A" }], { newGroups: "zero" }),
  );
  expectClose(unseen, sameBatch, 1e-4);

  // Two casks of one batch share that batch's effect in a simulation too.
  const mean = model.fixed[0].estimate;
  const draws = simulate(model, { count: 8000, data: { sample: ["A:a", "A:b", "B:a"] } }) as number[][];
  const shared = (other: number) => sum(draws.map((y) => (y[0] - mean) * (y[other] - mean))) / draws.length;
  expectClose([shared(1), shared(2)], [sds(model)[1] ** 2, 0], 0.4);
});

test("a precision equals its inverse given as a covariance", () => {
  const precision = square(
    18,
    (i, j) => (i === j ? (i % 17 === 0 ? 1 : 1.25) : Math.abs(i - j) === 1 ? -0.5 : 0) / 0.75,
  );
  const [first, second] = [{ precision }, square(18, (i, j) => 0.5 ** Math.abs(i - j))].map((k) =>
    fit("Reaction ~ Days + known(1 | Subject, k)", sleep, { matrices: { k } }),
  );
  expectSameFit(first, second);
});

test("a second-order walk wants its trend among the fixed terms", () => {
  const matrices = { walk: { precision: walk(9, [1, -2, 1]) } };
  const codes = (fixed: string) =>
    warningCodes(
      fit(`height ~ ${fixed} + (1 | Subject) + known(1 | Occasion, walk)`, loadData("oxboys"), { matrices }),
    );
  expect(codes("Occasion")).not.toContain("null-space");
  expect(codes("1")).toContain("null-space");
});

test("select keeps a known term that matters and drops one that does not", () => {
  const matrices = { people: square(18, (i, j) => 0.3 ** Math.abs(i - j)), days: { precision: walk(10, [1, -2, 1]) } };
  const model = select("Reaction ~ Days + known(1 | Subject, people) + known(1 | Days, days)", sleep, { matrices });
  expect(model.formula).toBe("Reaction ~ Days + known(1 | Subject, people)");
});

const identity = square(10, (i, j) => Number(i === j));
test.each<[string, KnownMatrix | null, FitOptions, string]>([
  ["a missing matrix", null, {}, "invalid-option"],
  ["a wrong size", square(9, (i, j) => Number(i === j)), {}, "invalid-matrix"],
  ["a missing level", { covariance: identity, levels: indices(10, 1) }, {}, "invalid-matrix"],
  ["an adjacency matrix", square(10, (i, j) => Number(Math.abs(i - j) === 1)), {}, "invalid-matrix"],
  ["one triangle", square(10, (i, j) => Number(i >= j)), {}, "invalid-matrix"],
  ["both kinds", { covariance: identity, precision: identity }, {}, "invalid-matrix"],
  ["quadrature", identity, { likelihood: "quadrature" }, "unsupported"],
])("%s is refused", (_, k, options, code) => {
  expect(codeOf(() => fit("Reaction ~ known(1 | Days, k)", sleep, { ...options, matrices: k ? { k } : {} }))).toBe(
    code,
  );
});
