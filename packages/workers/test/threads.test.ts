// The threads run the built packages.
import { expectClose, loadData } from "@glmm-select/testing";
import { threads } from "@glmm-select/workers";
import {
  bootstrap,
  fit,
  fitAsync,
  marginalMeans,
  poisson,
  saveModel,
  select,
  selectAsync,
  stability,
  summary,
} from "glmm-select";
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

test("a model from a thread is saved and gives means like any other", async () => {
  const formula = "Reaction ~ poly(Days, 2) + factor(Days > 4) + (1 | Subject)";
  const [theirs, ours] = [await fitAsync(formula, sleep, { executor }), fit(formula, sleep)];
  expect(JSON.parse(saveModel(theirs))).toEqual(JSON.parse(saveModel(ours)));
  expect(marginalMeans(theirs, { of: "Days", at: { Days: [1, 8] } })).toEqual(
    marginalMeans(ours, { of: "Days", at: { Days: [1, 8] } }),
  );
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

test("a request that waits outlives one that is cancelled, and one whose thread dies", async () => {
  const single = threads(1);
  const slow = { family: "poisson", likelihood: "mcem", draws: 200_000, signal: AbortSignal.timeout(50) };
  const fatal = { family: { module: new URL("./fixtures/exit.js", import.meta.url) } };
  const requests = [slow, fatal, { family: "poisson" }].map((own) =>
    fitAsync(COUNTS, cbpp, { ...own, executor: single }),
  );
  const outcomes = await Promise.all(
    requests.map((request) =>
      request.then(
        ({ nobs }) => nobs,
        ({ code }) => code,
      ),
    ),
  );
  expect(outcomes).toEqual(["aborted", "thread-failed", 56]);

  // Six clients, each of which asks again as soon as it has its answer.
  const served = [];
  const client = async (id) => {
    for (let k = 0; k < 3; k++) await fitAsync("incidence ~ 1", cbpp, { executor: single }).then(() => served.push(id));
  };
  await Promise.all([0, 1, 2, 3, 4, 5].map(client));
  expect(served.join("")).toBe("012345".repeat(3));

  const cut = [0, 1].map(() =>
    fitAsync(COUNTS, cbpp, { ...slow, signal: undefined, executor: single }).catch(({ code }) => code),
  );
  await new Promise((resolve) => setTimeout(resolve, 20));
  await single.close();
  expect(await Promise.all(cut)).toEqual(["aborted", "aborted"]);
});
