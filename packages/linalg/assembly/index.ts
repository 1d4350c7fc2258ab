export { backBatch, factorBatch, forwardBatch } from "./batch";
export { backSolve, cholesky, forwardSolve } from "./cholesky";
export { exp, expTerms, log, softplusTerms } from "./exponential";
export { orthogonalizeSorted, spreadIndexed, spreadSorted, sumIndexed, sumSorted } from "./groups";
export { crossProduct, mirror, product } from "./product";
export { shrunkenSums } from "./shrinkage";
export { affine, clear, combine, copy, dot, multiply, multiplyAdd, sum } from "./vector";
export { addEightScaled, crossEight, dotEight } from "./crossing";
export { backColumns, factorColumns, forwardColumns, gather, invertColumns, scatter } from "./sparse";
