// The threads run the built packages.
import { expectClose, loadData } from "@glmm-select/testing";
import { threads } from "@glmm-select/workers";
import { bootstrap, fit, fitAsync, poisson, select, selectAsync, stability, summary } from "glmm-select";
import { afterAll, expect, test } from "vitest";

const [sleep, cbpp] = ["sleepstudy", "cbpp"].map(loadData);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const COUNTS = "incidence ~ period + (1 | herd)";
const executor = threads(2);
afterAll(() => executor.close());

test("the result depends on the seed alone", async () => {
  for (const [run, options] of [
    [bootstrap, { runs: 80 }],
    [bootstrap, { runs: 40, method: "cluster" }],
    [stability, { runs: 6 }],
  ]) {
    expect(await run(SLOPES, sleep, { ...options, executor })).toEqual(await run(SLOPES, sleep, options));
  }
  const [one, other] = await Promise.all([1, 2].map((seed) => bootstrap(SLOPES, sleep, { runs: 5, seed, executor })));
  expect(one.intervals).not.toEqual(other.intervals);
});

test("a model and its progress come back from a thread", async () => {
  const [theirs, ours] = [[], []];
  const model = await selectAsync(SLOPES, sleep, { executor, onProgress: (step) => theirs.push(step) });
  expect(summary(model)).toBe(summary(select(SLOPES, sleep, { onProgress: (step) => ours.push(step) })));
  expect(theirs).toEqual(ours);
  await expect(fitAsync("Reaction ~ Day", sleep, { executor })).rejects.toMatchObject({
    name: "GlmmError",
    code: "unknown-column",
  });
});

test("a family travels as its module, and not as functions", async () => {
  const family = { module: new URL("./fixtures/family.js", import.meta.url), export: "counts" };
  const model = await fitAsync(COUNTS, cbpp, { family, executor });
  expectClose(model.fixed[1].estimate, fit(COUNTS, cbpp, { family: "poisson" }).fixed[1].estimate, 1e-5);
  await expect(fitAsync(COUNTS, cbpp, { family: poisson(), executor })).rejects.toMatchObject({
    code: "invalid-option",
  });
});

test("a signal stops a long fit, and the pool goes on", async () => {
  const options = { family: "poisson", likelihood: "mcem", draws: 200_000, executor, signal: AbortSignal.timeout(100) };
  await expect(fitAsync(COUNTS, cbpp, options)).rejects.toMatchObject({ code: "aborted" });
  expect((await fitAsync(SLOPES, sleep, { executor })).logLik).toBe(fit(SLOPES, sleep).logLik);
});
