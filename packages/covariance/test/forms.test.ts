import { createRandom, dot, indices } from "@glmm-select/core";
import {
  autoregressive,
  cholesky,
  compoundSymmetric,
  diagonal,
  eigen,
  factor,
  knownCovariance,
  pullBack,
  rescale,
} from "@glmm-select/covariance";
import { at, dense, fromRows, outerProduct, product, scaled } from "@glmm-select/linalg";
import { expectClose, numericGradient } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";

const STRUCTURES = [cholesky, diagonal, eigen, factor, autoregressive, compoundSymmetric];

describe.each(STRUCTURES.flatMap((structure) => [1, 2, 5].map((size) => structure(size))))("$name of $size", (form) => {
  const random = createRandom(form.size, form.name);
  const x = Float64Array.from(indices(form.parameterCount), () => 0.3 + 0.7 * random.uniform());
  const covarianceAt = (parameters: Float64Array) => outerProduct(form.loadings(parameters));

  test("its derivatives equal finite differences", () => {
    const direction = dense(form.size, form.rank, random.normal);
    const wanted = numericGradient((moved) => dot(form.loadings(moved).values, direction.values), x);
    expectClose(pullBack(form, x, direction), wanted, 1e-7);
  });

  test("it recovers a covariance of its own", () => {
    expectClose(covarianceAt(form.nearest(covarianceAt(x))).values, covarianceAt(x).values, 1e-9);
  });

  test("its scale parameters scale the loadings, down to zero", () => {
    for (const by of [2.5, 0]) {
      expectClose(form.loadings(rescale(form, x, by)).values, scaled(form.loadings(x), by).values, 1e-12);
    }
  });
});

test("ar1 has the correlation rho^|i - j|", () => {
  const { values } = outerProduct(autoregressive(4).loadings(Float64Array.of(2, Math.asin(-0.6))));
  expectClose(values, dense(4, 4, (i, j) => 4 * (-0.6) ** Math.abs(i - j)).values, 1e-12);
});

test("cs has one correlation whatever the signs of its parameters, from -1 / (size - 1) to 1", () => {
  for (const [angle, rho] of [
    [0, 1],
    [Math.PI / 2, -0.5],
    [Math.PI / 4, 0.25],
  ]) {
    const g = outerProduct(compoundSymmetric(3).loadings(Float64Array.of(1, -2, 0.5, angle)));
    const correlations = dense(3, 3, (i, j) => at(g, i, j) / Math.sqrt(at(g, i, i) * at(g, j, j)));
    expectClose(correlations.values, dense(3, 3, (i, j) => (i === j ? 1 : rho)).values, 1e-12);
  }
});

test("a singular precision stands for its pseudo-inverse", () => {
  const differences = dense(40, 38, (i, j) => [1, -2, 1][i - j] ?? 0);
  const precision = outerProduct(differences);
  const known = knownCovariance(precision, "precision");
  if (!known) throw new Error("The precision was refused.");
  expect(known.root.columns).toBe(38);
  const covariance = outerProduct(scaled(known.root, known.scale));
  expectClose(product(precision, product(covariance, precision)).values, precision.values, 1e-7);
  const nullSpace = dense(40, 2, (i, j) => (i / 40) ** j);
  expectClose(product(covariance, nullSpace).values, new Float64Array(80), 1e-7);
});

test("a matrix with a negative eigenvalue is no covariance", () => {
  for (const text of ["[[1, 2], [2, 1]]", "[[0, 1], [1, 0]]", "[[1, 0], [0, -1]]", "[[0, 0], [0, 0]]"]) {
    expect(knownCovariance(fromRows(JSON.parse(text)), "covariance")).toBeNull();
  }
});
