import { indices, sum } from "@glmm-select/core";
import { Matrix, shrunkenSums, withWorkspace } from "@glmm-select/linalg";
import { expectClose } from "@glmm-select/testing";
import { test } from "vitest";

test.each([1, 2, 501])("shrunkenSums of %i entries, whose product would overflow", (n) => {
  const [a, b, d] = [Math.sin, Math.cos, (k) => 1e4 * Math.cos(k / 50)].map((entry) => indices(n).map(entry));
  const variances = [0, 1e-6, 3];
  const found = withWorkspace(() => shrunkenSums(Matrix.from([...a, ...b, ...d], n, 3), variances));
  const positive = d.map((value) => Math.max(0, value));
  for (const [j, v] of variances.entries()) {
    const t = positive.map((value) => 1 + v * value);
    const shrunken = [a, b, positive].map((column) => sum(column.map((value, k) => value / t[k])));
    expectClose(found[j], [...shrunken, sum(t.map(Math.log))], 1e-7);
  }
});
