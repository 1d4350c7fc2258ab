import { pullBack } from "@glmm-select/covariance";
import { at, Cholesky, dense, outerProduct } from "@glmm-select/linalg";
import { expectClose, loadData, numericGradient } from "@glmm-select/testing";
import { test } from "vitest";
import { designFor, formOf, resolveSettings } from "../src/index.js";

test("a graph's form has zeros in its precision, exact derivatives, and recovers its own covariance", () => {
  const matrices = {
    chain: {
      edges: [
        { from: "A", to: "B" },
        { from: "C", to: "B" },
      ],
    },
  };
  const [block] = designFor("score ~ graph(0 + Machine | Worker, chain)", loadData("machines"), { matrices }).random;
  const form = formOf(block, 3, resolveSettings({}));
  const parameters = Float64Array.of(1, 2, 0.5, -0.4, 0.6);
  const covariance = outerProduct(form.loadings(parameters));
  expectClose(at(new Cholesky(covariance).inverse(), 0, 2), 0, 1e-12);
  expectClose(form.nearest(covariance), parameters, 1e-10);
  const weights = dense(3, 3, (i, j) => Math.sin(1 + i + 3 * j));
  const weighted = (own) => form.loadings(own).values.reduce((total, value, k) => total + value * weights.values[k], 0);
  expectClose(pullBack(form, parameters, weights), numericGradient(weighted, parameters), 1e-7);
});
