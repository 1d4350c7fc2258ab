import * as linalg from "@glmm-select/linalg";
import { codeOf, expectClose } from "@glmm-select/testing";
import { Matrix as MlMatrix } from "ml-matrix";
import { expect, test } from "vitest";

const { dense, Matrix, withWorkspace } = linalg;

test("mismatched shapes are refused", () => {
  const [row, square] = [dense(1, 3), dense(2, 2)];
  const attempts = [
    () => linalg.product(row, square),
    () => linalg.crossProduct(row, square),
    () => linalg.outerProduct(row, square),
    () => linalg.apply(row, [1, 2]),
    () => new linalg.Cholesky(row),
    () => linalg.symmetricEigen(row),
    () => linalg.inner(Matrix.zeros(3), Matrix.zeros(2)),
    () => linalg.addScaled(Matrix.zeros(3), 1, Matrix.zeros(2)),
    () => Matrix.zeros(3, 2).column(2),
    () => Matrix.zeros(3).set(Matrix.zeros(4)),
  ];
  for (const attempt of attempts) expect(codeOf(() => withWorkspace(attempt))).toBe("shape-mismatch");
});

test("a matrix whose workspace has ended is refused, and so is a view of it", () => {
  withWorkspace(() => {
    const [kept, view] = withWorkspace(() => {
      const matrix = Matrix.from([1, 2]);
      return [matrix, matrix.column(0)];
    });
    const later = Matrix.from([3, 4]);
    expect(codeOf(() => kept.values)).toBe("released-matrix");
    expect(codeOf(() => linalg.inner(view, later))).toBe("released-matrix");
  });
});

test("ml-matrix objects go in and come out", () => {
  const a = new MlMatrix([
    [1, 2, 3],
    [4, 5, 6],
  ]);
  const gram = linalg.toMlMatrix(linalg.outerProduct(linalg.fromMlMatrix(a)));
  expect(gram.to2DArray()).toEqual([
    [14, 32],
    [32, 77],
  ]);
  expectClose(
    linalg.invert(linalg.fromMlMatrix(gram)).values,
    [77, -32, -32, 14].map((entry) => entry / 54),
    1e-12,
  );
});
