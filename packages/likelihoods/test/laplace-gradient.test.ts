import { createRandom, indices } from "@glmm-select/core";
import { cholesky, diagonal, eigen, factor } from "@glmm-select/covariance";
import { binomial, gaussian, poisson } from "@glmm-select/families";
import { Grouping, Matrix, withWorkspace } from "@glmm-select/linalg";
import { expectClose, numericGradient } from "@glmm-select/testing";
import { describe, test } from "vitest";
import { LaplaceObjective, ProfiledObjective } from "../src/index.js";
import { linearData } from "../src/problem/linear-data.js";

const ROWS = 120;

function problemOf(family, forms, random) {
  const columns = (count) =>
    Matrix.from(
      indices(ROWS * count).map(() => random.normal()),
      ROWS,
      count,
    );
  const groupings = [(i) => Math.floor(i / 15), (i) => i % 8].map(
    (of) => new Grouping(Int32Array.from(indices(ROWS), of), 8),
  );
  const weights = Float64Array.from(indices(ROWS), (i) => 1 + (i % 3));
  const y = weights.map((weight) => family.sample(0.3, Float64Array.of(0), weight, random));
  const observations = { y, weights, levels: null, extra: [] };
  const blocks = forms.map(([form, on]) => ({ form, grouping: groupings[on], z: columns(form.size) }));
  return {
    family,
    observations,
    conditional: family.bind(observations),
    offset: columns(1),
    x: columns(3),
    intercept: false,
    blocks,
  };
}

function expectExactGradient(objective, size, random) {
  const x = Float64Array.from(indices(size), () => 0.3 * random.normal());
  const gradient = new Float64Array(size);
  objective.evaluate(x, gradient);
  expectClose(
    gradient,
    numericGradient((moved) => objective.evaluate(moved, new Float64Array(size)), x),
    2e-5,
  );
}

const covarianceCount = (forms) => forms.reduce((count, [form]) => count + form.parameterCount, 0);

describe.each([
  ["no random effects", []],
  ["cholesky", [[cholesky(3), 0]]],
  ["eigen, rows unsorted", [[eigen(2), 1]]],
  [
    "factor beside diagonal",
    [
      [factor(4, 2), 0],
      [diagonal(2), 0],
    ],
  ],
  [
    "crossed",
    [
      [cholesky(2), 0],
      [diagonal(3), 1],
    ],
  ],
])("%s", (_, forms) => {
  const families = [gaussian(), poisson(), ...["logit", "probit", "cloglog"].map((link) => binomial({ link }))];
  test.each(families)("Laplace gradient, $name $link", (family) => {
    const random = createRandom(2);
    const size = 3 + covarianceCount(forms) + Number(family.name === "gaussian");
    withWorkspace(() =>
      expectExactGradient(new LaplaceObjective(problemOf(family, forms, random), 1e-20), size, random),
    );
  });

  test.each([false, true])("profiled gradient, reml %s", (reml) => {
    const random = createRandom(3);
    withWorkspace(() => {
      const data = linearData(problemOf(gaussian(), forms, random));
      expectExactGradient(
        new ProfiledObjective(data, { reml, rows: ROWS, knownSigma: null }),
        covarianceCount(forms),
        random,
      );
    });
  });
});
