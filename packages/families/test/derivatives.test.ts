import { createRandom, indices, sum } from "@glmm-select/core";
import { defineFamily, type Family, type Observations, resolveFamily } from "@glmm-select/families";
import { inner, Matrix, total, withWorkspace } from "@glmm-select/linalg";
import { expectClose, numericGradient } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";

const STEP = 1e-5;
const numbers = (...values: number[]) => Float64Array.from(values);
const COUNTS = [0, 1, 0, 3, 12];
const ZERO_COLUMNS = [numbers(1, 1, 1, 1, 1), numbers(-1, 0.5, 2, 0, 1)];

const CASES: [name: string, links: string[], y: number[], parameters: number[]][] = [
  ["gaussian", ["identity", "log", "inverse"], [0.3, -1, 2, 1.5, 0], [0.2]],
  ["binomial", ["logit", "probit", "cloglog"], [0, 1, 0.5, 1, 0], []],
  ["poisson", ["log", "sqrt", "identity"], COUNTS, []],
  ["negative-binomial", ["log", "sqrt", "identity"], COUNTS, [0.7]],
  ["negative-binomial", ["log"], COUNTS, [0.02]],
  ["gamma", ["log", "inverse", "identity"], [0.2, 1, 3, 0.7, 5], [0.9]],
  ["beta", ["logit", "probit", "cloglog"], [0.1, 0.5, 0.97, 0.3, 0.7], [1.5]],
  ["zero-inflated-poisson", ["log"], COUNTS, [-0.4, 0.6]],
  ["hurdle-poisson", ["log"], COUNTS, [-0.4, 0.6]],
  ["ordinal", ["logit", "probit", "cloglog"], [0, 1, 2, 3, 1], [-0.3, 0.1]],
];

function observe(family: Family, y: number[], weights: number[] | null, extra: Float64Array[]): Observations {
  const response = { name: "y", values: numbers(...y), levels: null, columns: null, rows: Int32Array.from(y.keys()) };
  return family.observe(response, weights && numbers(...weights), extra);
}

/** Log f, s and w for every row, and then dw / d eta. */
function termsAt(family: Family, observations: Observations, eta: ArrayLike<number>, parameters: number[]): number[] {
  return withWorkspace(() => {
    const out = Matrix.zeros(eta.length, 4);
    family.bind(observations).evaluate(out, Matrix.from(eta), numbers(...parameters));
    return Array.from(out.values);
  });
}

function slopes(at: (step: number) => number[]): number[] {
  const behind = at(-STEP);
  return at(STEP).map((value, i) => (value - behind[i]) / (2 * STEP));
}

function expectDerivatives(family: Family, y: number[], parameters: number[]): void {
  const observations = observe(family, y, [1, 2, 4, 1, 3], ZERO_COLUMNS);
  const eta = [0.6, 0.9, 1.1, 0.5, 1.4];
  const [n, m] = [eta.length, parameters.length];
  const terms = termsAt(family, observations, eta, parameters);
  const inEta = slopes((step) =>
    termsAt(
      family,
      observations,
      eta.map((value) => value + step),
      parameters,
    ),
  );
  const signed = terms.slice(n).map((value, k) => (k >= n && k < 2 * n ? -value : value));
  expectClose(signed, inEta.slice(0, 3 * n), 2e-5, "derivatives in eta");

  const own = withWorkspace(() => {
    const out = Matrix.zeros(n, 3 * m);
    if (m > 0) family.bind(observations).differentiate?.(out, Matrix.from(eta), numbers(...parameters));
    return Array.from(out.values);
  });
  for (const j of indices(m)) {
    const moved = (step: number) => parameters.map((value, k) => (k === j ? value + step : value));
    const wanted = slopes((step) => termsAt(family, observations, eta, moved(step))).slice(0, 3 * n);
    const got = [0, 1, 2].flatMap((part) => own.slice((part * m + j) * n, (part * m + j + 1) * n));
    expectClose(got, wanted, 2e-5, `derivatives in parameter ${j}`);
  }
}

describe.each(CASES.flatMap(([name, links, y, parameters]) => links.map((link) => ({ name, link, y, parameters }))))(
  "$name, $link, $parameters",
  ({ name, link, y, parameters }) => {
    const family = resolveFamily(name, link);
    const own = family.hasZeroPart ? parameters.slice(0, 1) : parameters;

    test("its derivatives equal finite differences", () => expectDerivatives(family, y, parameters));

    test("its draws have its mean and variance, and a score of mean zero", () => {
      const [count, eta, random] = [8000, 0.7, createRandom(1)];
      const draws = indices(count).map(() => family.sample?.(eta, numbers(...own), 1, random) ?? Number.NaN);
      const [mean, variance] = [family.mean(eta, numbers(...own)), Number(family.variance?.(eta, numbers(...own)))];
      expectClose(sum(draws) / count, mean, 4 * Math.sqrt(variance / count), "mean");
      expectClose(sum(draws.map((value) => (value - mean) ** 2)) / count / variance, 1, 0.1, "variance");
      const observations = observe(family, draws, null, [new Float64Array(count).fill(1)]);
      const terms = termsAt(family, observations, new Float64Array(count).fill(eta), own);
      const information = sum(terms.slice(2 * count, 3 * count));
      expectClose(sum(terms.slice(count, 2 * count)) / Math.sqrt(information), 0, 4, "score");
    });
  },
);

test("a family defined by its log-density alone has the right derivatives", () => {
  const logDensity = (y: number, eta: number) => y * eta - Math.exp(eta);
  expectDerivatives(defineFamily({ name: "own", logDensity, mean: Math.exp }), COUNTS, []);
});

describe.each([
  { name: "multinomial", y: [0, 1, 0, 0, 1, 0], sets: [0, 0, 1, 1, 2, 2] },
  { name: "conditional-logit", y: [0, 1, 0, 0, 1, 0], sets: [0, 1, 0, 1, 0, 1] },
  { name: "conditional-logit", y: [1, 1, 0, 0, 1, 0, 1, 1, 0], sets: [0, 0, 0, 0, 0, 0, 1, 1, 1] },
])("$name on the sets $sets", ({ name, y, sets }) => {
  const family = resolveFamily(name);
  const observations = observe(
    family,
    y,
    sets.map((set) => set + 1),
    [numbers(...sets)],
  );
  const random = createRandom(2);
  const [eta, a, b] = indices(3).map(() => Float64Array.from(y, random.normal));
  const at = (x: Float64Array) =>
    withWorkspace(() => {
      const conditional = family.bind(observations);
      const [terms, left, right] = [Matrix.zeros(x.length, 4), Matrix.from(a), Matrix.from(b)];
      conditional.evaluate(terms, Matrix.from(x), numbers());
      const weighted = conditional.coupling?.weigh(Matrix.zeros(x.length), terms.column(2), right) as Matrix;
      return {
        value: total(terms.column(0)),
        score: terms.column(1).toArray(),
        along: inner(terms.column(1), right),
        weighted: weighted.toArray(),
        form: inner(left, weighted),
        skew: conditional.coupling?.addSkew(Matrix.zeros(x.length), 1, terms.column(2), left, right).toArray(),
      };
    });

  test("the score, W and the derivative of W equal finite differences", () => {
    const { score, weighted, skew } = at(eta);
    expectClose(
      score,
      numericGradient((x) => at(x).value, eta),
      1e-7,
      "score",
    );
    expectClose(
      weighted,
      numericGradient((x) => -at(x).along, eta),
      1e-7,
      "W b",
    );
    expectClose(
      skew,
      numericGradient((x) => at(x).form, eta),
      1e-7,
      "skew",
    );
  });
});

test("three cases of six are drawn and averaged as the list of all subsets says", () => {
  const family = resolveFamily("conditional-logit");
  const eta = numbers(0.3, -1, 2, 0, 0.8, -0.4);
  const subsets = indices(64)
    .map((bits) => indices(6).filter((r) => bits & (1 << r)))
    .filter((subset) => subset.length === 3);
  const odds = subsets.map((subset) => Math.exp(sum(subset.map((r) => eta[r]))));
  const wanted = indices(6).map((r) => sum(odds.filter((_, k) => subsets[k].includes(r))) / sum(odds));
  expectClose(family.setMeans?.(eta, 3), wanted, 1e-12);
  const random = createRandom(4);
  const draws = indices(4000).map(() => family.sampleSet?.(eta, 3, random) ?? numbers());
  expect(draws.every((draw) => sum(draw) === 3)).toBe(true);
  expectClose(
    indices(6).map((r) => sum(draws.map((draw) => draw[r])) / 4000),
    wanted,
    0.03,
  );
});
