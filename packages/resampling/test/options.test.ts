import { loadData } from "@glmm-select/testing";
import { bootstrap, fit, fitAsync, fitMany, splitTest, stability } from "glmm-select";
import { expect, test } from "vitest";

const sleep = loadData("sleepstudy");
const data = {
  ...sleep,
  visit: sleep.Days,
  late: sleep.Days.map((day) => day > 4),
  k: sleep.Days.map((day) => day % 3),
};

test.each([
  [bootstrap, { runs: 0 }, "runs is 0"],
  [bootstrap, { method: "clusters" }, 'Did you mean "cluster"'],
  [bootstrap, { level: 95 }, "level"],
  [bootstrap, { executor: 4 }, "not an executor"],
  [stability, { fraction: 1 }, "between 0 and 1"],
  [stability, { test: "wald" }, "test"],
  [splitTest, { cluster: 3 }, "not text"],
])("%# refuses %j", async (run, options, message) => {
  await expect(run("Reaction ~ Days", sleep, options)).rejects.toThrow(message);
});

test.each([{ subset: "visit > 6 | !late" }, { dispersionFormula: "~ late" }, { residual: "ar1(visit | Subject)" }])(
  "the columns of %j reach the executor",
  async (options) => {
    expect((await fitAsync("Reaction ~ Days", data, options)).logLik).toBe(
      fit("Reaction ~ Days", data, options).logLik,
    );
  },
);

test("a contrast's name is no column", async () => {
  const { value } = await fitMany("~ C(k, contr.sum)", data, { responses: ["Reaction"] }).next();
  expect(value.model.logLik).toBeCloseTo(fit("Reaction ~ factor(k)", data).logLik, 8);
});

test.each([{ residual: "ar1(visit | Subject)" }, { dispersionFormula: "~ late + offset(k / 9)", cluster: "Subject" }])(
  "drawing copies of one cluster gives the fit again, under %j",
  async (options) => {
    const copies = Object.fromEntries(
      Object.entries(data).map(([name, cells]) => [name, [0, 1, 2].flatMap(() => cells.slice(0, 10))]),
    );
    copies.Subject = copies.Days.map((_, row) => Math.floor(row / 10));
    const { cluster, intervals } = await bootstrap("Reaction ~ Days", copies, {
      ...options,
      method: "cluster",
      runs: 4,
    });
    expect(cluster).toBe("Subject");
    for (const { estimate, lower, upper } of intervals) {
      expect(Math.max(estimate - lower, upper - estimate)).toBeLessThan(1e-3 * (1 + Math.abs(estimate)));
    }
  },
);

test("a subset that is given row by row holds in every subsample", async () => {
  const run = (subset) => stability("Reaction ~ Days + k + (1 | Subject)", data, { subset, runs: 2 });
  const [listed, spelled] = [await run(data.late), await run("late")];
  expect([listed.failed, listed.frequencies]).toEqual([0, spelled.frequencies]);
});

test("a signal ends a run whose executor never opens", async () => {
  const executor = { concurrency: 1, open: () => new Promise(() => {}) };
  const run = fitAsync("Reaction ~ Days", sleep, { executor, signal: AbortSignal.timeout(10) });
  await expect(run).rejects.toMatchObject({ code: "aborted" });
});

test("the parametric bootstrap says that it draws a weighted count once", async () => {
  const data = { y: [0, 1, 2, 3, 1, 4], w: [5, 9, 7, 3, 2, 1] };
  const codesOf = async (options) =>
    (await bootstrap("y ~ 1", data, { family: "poisson", runs: 40, ...options })).warnings.map(({ code }) => code);
  expect(await codesOf({ weights: "w" })).toEqual(["weighted-draws"]);
  expect(await codesOf({ frequencies: "w" })).toEqual([]);
});
