import { SingularValueDecomposition } from "ml-matrix";
import type { Dense } from "./dense.js";
import { fromMlMatrix, toMlMatrix } from "./interchange.js";

/** A = left diag(values) right', with the largest value first. */
export interface Svd {
  readonly left: Dense;
  readonly values: Float64Array;
  readonly right: Dense;
}

/** The thin singular value decomposition. */
export function singularValues(a: Dense): Svd {
  const svd = new SingularValueDecomposition(toMlMatrix(a), { autoTranspose: true });
  return {
    left: fromMlMatrix(svd.leftSingularVectors),
    values: Float64Array.from(svd.diagonal),
    right: fromMlMatrix(svd.rightSingularVectors),
  };
}
