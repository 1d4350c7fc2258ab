// Conjugate gradients on all the lanes of a bundle at once.
import { indices } from "@glmm-select/core";
import { at, dense } from "./dense.js";
import { symmetricEigen } from "./eigen.js";
import { Matrix } from "./matrix.js";
import { kernels, withWorkspace } from "./workspace.js";

const MOST_ITERATIONS = 1000;

/** e1' log(T) e1 for the Lanczos matrix T that the steps of conjugate gradients imply (Saad 2003, 6.7.3). */
function logQuadrature(steps: readonly number[], ratios: readonly number[]): number {
  const n = steps.length;
  const tridiagonal = dense(n, n, (i, j) => {
    const k = Math.min(i, j);
    if (i === j) return 1 / steps[k] + (k > 0 ? ratios[k - 1] / steps[k - 1] : 0);
    return Math.abs(i - j) === 1 ? Math.sqrt(ratios[k]) / steps[k] : 0;
  });
  const { values, vectors } = symmetricEigen(tridiagonal);
  return values.reduce((total, value, k) => total + at(vectors, 0, k) ** 2 * Math.log(value), 0);
}

export interface BundleSolution {
  /** False if the matrix is not positive definite, or the iterations ran out. */
  readonly converged: boolean;
  /** b' log(I + N) b for one lane, by Lanczos quadrature. */
  logForm(lane: number): number;
}

/**
 * Overwrites the bundle b with (I + N)^-1 b, where `addProduct` adds N x to y.
 * Each lane stops once its residual has fallen by `tolerance`.
 * @internal
 */
export function solveBundle(b: Matrix, addProduct: (y: Matrix, x: Matrix) => void, tolerance: number): BundleSolution {
  const { dotLanes, addScaledLanes } = kernels();
  const { rows: width, columns: n } = b;
  return withWorkspace(() => {
    const [residual, direction, moved, lanes] = [b.clone(), b.clone(), Matrix.zeros(width, n), Matrix.zeros(width)];
    const dots = (left: Matrix, right: Matrix): Float64Array => {
      dotLanes(width, n, left.address, right.address, lanes.address);
      return lanes.toArray();
    };
    const addByLane = (out: Matrix, a: Matrix, scales: Float64Array, other: Matrix): void => {
      lanes.values.set(scales);
      addScaledLanes(width, n, out.address, a.address, lanes.address, other.address);
    };
    const [steps, ratios] = [0, 1].map(() => indices(width).map((): number[] => []));
    const initial = dots(b, b);
    const result = (converged: boolean): BundleSolution => ({
      converged,
      logForm: (lane) => initial[lane] * logQuadrature(steps[lane], ratios[lane]),
    });
    b.clear();

    for (let [iteration, squares] = [0, initial]; iteration < MOST_ITERATIONS; iteration++) {
      const isOpen = Array.from(squares, (own, lane) => own > tolerance * tolerance * initial[lane]);
      if (!isOpen.includes(true)) return result(squares.every(Number.isFinite));
      addProduct(moved.set(direction), direction);

      const step = dots(direction, moved).map((curvature, lane) => (isOpen[lane] ? squares[lane] / curvature : 0));
      if (!step.every((own) => own >= 0 && own < Infinity)) break;
      addByLane(b, b, step, direction);
      addByLane(
        residual,
        residual,
        step.map((own) => -own),
        moved,
      );
      const next = dots(residual, residual);
      const ratio = next.map((own, lane) => (isOpen[lane] ? own / squares[lane] : 0));
      addByLane(direction, residual, ratio, direction);
      for (const lane of indices(width).filter((own) => isOpen[own])) {
        steps[lane].push(step[lane]);
        ratios[lane].push(ratio[lane]);
      }
      squares = next;
    }
    return result(false);
  });
}
