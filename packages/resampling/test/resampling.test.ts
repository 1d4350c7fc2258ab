import { createRandom, indices } from "@glmm-select/core";
import { expectClose, loadData } from "@glmm-select/testing";
import {
  bootstrap,
  fit,
  fitAsync,
  fitMany,
  predict,
  select,
  selectAsync,
  splitTest,
  stability,
  summary,
  testFixed,
} from "glmm-select";
import { describe, expect, test } from "vitest";

const [sleep, cbpp, wine] = ["sleepstudy", "cbpp", "wine"].map(loadData);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const codeOf = (promise) =>
  promise.then(
    () => null,
    ({ code }) => code,
  );

function simulated(seed, groups = 60) {
  const random = createRandom(seed);
  const g = indices(8 * groups).map((i) => i % groups);
  const [level, slope] = [0, 1].map(() => indices(groups).map(random.normal));
  const [a, b, c, d] = [3, 0, 0, 0].map((mean) => g.map(() => mean + random.normal()));
  return { g, a, b, c, d, y: g.map((k, i) => level[k] + (1 + slope[k]) * (a[i] - 3) + b[i] + random.normal()) };
}

describe("bootstrap", () => {
  test("the parametric spread of a balanced design is its standard error", async () => {
    const { intervals, failed } = await bootstrap(SLOPES, sleep, { runs: 600 });
    const { estimate, se } = fit(SLOPES, sleep).fixed[1];
    expect([failed, intervals.map(({ effect }) => effect).join()]).toEqual([0, "fixed,fixed,sd,sd,correlation,family"]);
    expectClose(intervals[1].se / se, 1, 0.1);
    expectClose([intervals[1].lower, intervals[1].upper], [estimate - 1.96 * se, estimate + 1.96 * se], 0.35 * se);
  });

  test("drawing clusters spreads a mean as the clusters' means do, and a twice-drawn cluster is two", async () => {
    const { intervals, cluster } = await bootstrap("Reaction ~ (1 | Subject)", sleep, { runs: 600, method: "cluster" });
    expect(cluster).toBe("Subject");
    expectClose(intervals[0].se / fit("Reaction ~ (1 | Subject)", sleep).fixed[0].se, 1, 0.1);
    const plain = await bootstrap("Reaction ~ 1", sleep, { runs: 600, cluster: "Subject" });
    expectClose(plain.intervals[0].se, intervals[0].se, 1e-6);
  });

  const count = cbpp.size.map((_, i) => 1 + (i % 3));
  const matched = (() => {
    const random = createRandom(2);
    const rows = indices(180);
    return {
      s: rows.map((i) => Math.floor(i / 3)),
      y: rows.map((i) => Number(i % 3 === 0)),
      x: rows.map((i) => random.normal() + 0.5 * (i % 3 === 0)),
    };
  })();
  test.each([
    ["cbind(incidence, size - incidence) ~ period + (1 | herd)", cbpp, { family: "binomial" }],
    [
      "I(incidence / size) ~ period + (1 | herd)",
      cbpp,
      { family: "binomial", weights: "size", likelihood: "quadrature", nodes: 5 },
    ],
    ["incidence ~ period + offset(log(size)) + (1 | herd)", cbpp, { family: "poisson", frequencies: count }],
    ["rating ~ contact + (1 | judge)", wine, { family: "ordinal" }],
    ["cut(rating, c(0, 2, 3, 5)) ~ contact", wine, { family: "multinomial" }],
    ["y ~ x", matched, { family: "conditional-logit", strata: "s" }],
    ["count ~ mined + (1 | site)", loadData("salamanders"), { family: "zero-inflated-poisson" }],
  ])("centres on the estimate for %s", async (formula, data, options) => {
    const model = fit(formula, data, options);
    const { estimate, se } = model.fixed.at(-1);
    for (const method of ["parametric", "cluster"]) {
      const { intervals, failed } = await bootstrap(formula, data, { ...options, method, runs: 40, level: 0.6 });
      const { lower, upper } = intervals[model.fixed.length - 1];
      expect(failed).toBeLessThan(8);
      expectClose(
        [(lower + upper - 2 * estimate) / (2 * se), Math.log((upper - lower) / (1.68 * se))],
        [0, 0],
        0.9,
        method,
      );
    }
  });

  test("refuses bad input, reports progress, and can be cancelled", async () => {
    const crossed = bootstrap("diameter ~ (1 | plate) + (1 | sample)", loadData("penicillin"), { method: "cluster" });
    expect(await codeOf(crossed)).toBe("unsupported");
    expect(await codeOf(bootstrap(SLOPES, sleep, { runs: 0 }))).toBe("invalid-option");
    expect(await codeOf(bootstrap(SLOPES, sleep, { run: 5 }))).toBe("unknown-option");
    await expect(bootstrap("Reaction ~ Day", sleep)).rejects.toThrow(/Did you mean "Days"/);
    const steps = [];
    const { warnings } = await bootstrap(SLOPES, sleep, { runs: 5, onProgress: (step) => steps.push(step) });
    expect([steps.at(-1), warnings[0].code]).toEqual([{ stage: "bootstrap", done: 5, total: 5 }, "few-runs"]);
    expect(await codeOf(bootstrap(SLOPES, sleep, { runs: 1e6, signal: AbortSignal.timeout(30) }))).toBe("aborted");
  });
});

test("stability tells the true terms from the others", async () => {
  const data = simulated(1);
  const { frequencies } = await stability("y ~ . + (. || g)", data, { runs: 10, weights: data.g.map(() => 2) });
  const stable = frequencies.filter(({ frequency }) => frequency > 0.7).map(({ part, term }) => `${part} ${term}`);
  expect([frequencies.length, stable]).toEqual([9, ["fixed a", "fixed b", "random (Intercept)", "random a"]]);
});

test("splitTest tests on groups that the selection never saw", async () => {
  const { terms, splits } = await splitTest("y ~ . + (a | g)", simulated(2), { runs: 3 });
  expect(terms.map(({ p }) => p < 0.01)).toEqual([true, true, false, false]);
  // The 30 groups of the other half give a random slope about 29 degrees of freedom.
  expectClose(splits[0].terms[0].df, 29, 3);
  const once = await splitTest("y ~ . + (a | g)", simulated(2));
  expect(once.terms[0].p).toBe(splits[0].terms[0].p * splits[0].terms.length);
});

test("fitMany streams a fit for each response, past one that fails", async () => {
  const data = { ...simulated(3, 10), flat: new Array(80).fill(1), name: new Array(80).fill("text") };
  const collect = async (formula, options) => {
    const fits = [];
    for await (const own of fitMany(formula, data, options)) fits.push(own);
    return fits;
  };
  const fits = await collect("~ a + (1 | g)");
  expect(fits.map(({ response, error }) => error?.code ?? response)).toEqual(
    ["b", "c", "d", "constant-response"].toSpliced(3, 0, "y"),
  );
  expect(fits[3].model.fixed).toEqual(testFixed(fit("y ~ a + (1 | g)", data)).fixed);
  const [first] = await collect("abs(response) ~ . - flat - name", { responses: ["y", "d"] });
  expect(first.model.logLik).toBe(fit("abs(y) ~ g + a + b + c", data).logLik);
  expect(await codeOf(collect("~ aa + (1 | g)"))).toBe("unknown-column");
  expect(await codeOf(collect("y ~ a"))).toBe("formula-syntax");
});

test("fitAsync and selectAsync return whole models", async () => {
  const model = await fitAsync(SLOPES, sleep, { reml: true });
  expect(predict(model, sleep)).toEqual(predict(fit(SLOPES, sleep, { reml: true }), sleep));
  for (const options of [{}, { covariance: "diagonal" }, { method: "lmm-lasso" }]) {
    expect(summary(await selectAsync(SLOPES, sleep, options))).toBe(summary(select(SLOPES, sleep, options)));
  }
});
