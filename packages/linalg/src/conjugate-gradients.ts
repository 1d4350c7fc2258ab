// Conjugate gradients on eight right-hand sides at once. A bundle is a matrix of eight rows, with a column for each unknown.
import { indices } from "@glmm-select/core";
import { at, dense } from "./dense.js";
import { symmetricEigen } from "./eigen.js";
import { addScaled } from "./elementwise.js";
import { residentIntegers } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels, withWorkspace } from "./workspace.js";

/** @internal */
export const LANES = 8;
const MOST_ITERATIONS = 1000;

/** A new bundle of up to eight columns. Lanes left over are zero. @internal */
export function toBundle({ rows, columns, values }: Matrix): Matrix {
  const bundle = Matrix.zeros(LANES, rows);
  const to = bundle.values;
  for (let j = 0; j < columns; j++) for (let i = 0; i < rows; i++) to[j + i * LANES] = values[i + j * rows];
  return bundle;
}

/** @internal */
export function fromBundle(out: Matrix, { values }: Matrix): Matrix {
  const { rows, columns, values: to } = out;
  for (let j = 0; j < columns; j++) for (let i = 0; i < rows; i++) to[i + j * rows] = values[j + i * LANES];
  return out;
}

/** Each row's level of one factor, as the kernel reads it. @internal */
export class ResidentLevels {
  readonly rows: number;
  readonly address: number;

  constructor(index: Int32Array) {
    [this.rows, this.address] = [index.length, residentIntegers(index)];
  }
}

/** One column of one factor: its levels, its value in each row, and where its unknowns start. @internal */
export interface Side {
  readonly levels: ResidentLevels;
  readonly values: Matrix;
  readonly first: number;
}

/** y += (L'R + R'L) x, where L and R are the rows by unknowns matrices of two sides. @internal */
export function addCrossing(y: Matrix, x: Matrix, left: Side, right: Side): void {
  const { rows } = left.levels;
  if (y.rows !== LANES || x.size !== y.size || left.values.size !== rows || right.values.size !== rows)
    refuseShapes("addCrossing", y, x, left.values, right.values);
  const [l, r] = [left.first * x.stride, right.first * x.stride];
  const [from, to] = [x.address, y.address];
  kernels().crossEight(
    rows,
    left.levels.address,
    right.levels.address,
    left.values.address,
    right.values.address,
    from + l,
    from + r,
    to + l,
    to + r,
  );
}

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
 * Overwrites the bundle b with (I + N)^-1 b, where `addProduct` adds N x to y. `firstProduct` receives N b.
 * Each lane stops once its residual has fallen by `tolerance`.
 * @internal
 */
export function solveBundle(
  b: Matrix,
  addProduct: (y: Matrix, x: Matrix) => void,
  tolerance: number,
  firstProduct?: Matrix,
): BundleSolution {
  const { dotEight, addEightScaled } = kernels();
  const n = b.columns;
  return withWorkspace(() => {
    const [residual, direction, moved, lanes] = [b.clone(), b.clone(), Matrix.zeros(LANES, n), Matrix.zeros(LANES)];
    const dots = (left: Matrix, right: Matrix): Float64Array => {
      dotEight(n, left.address, right.address, lanes.address);
      return lanes.toArray();
    };
    const addByLane = (out: Matrix, a: Matrix, scales: Float64Array, other: Matrix): void => {
      lanes.values.set(scales);
      addEightScaled(n, out.address, a.address, lanes.address, other.address);
    };
    const [steps, ratios] = [0, 1].map(() => indices(LANES).map((): number[] => []));
    const initial = dots(b, b);
    const result = (converged: boolean): BundleSolution => ({
      converged,
      logForm: (lane) => initial[lane] * logQuadrature(steps[lane], ratios[lane]),
    });
    b.clear();
    firstProduct?.clear();
    for (let [iteration, squares] = [0, initial]; iteration < MOST_ITERATIONS; iteration++) {
      const isOpen = Array.from(squares, (own, lane) => own > tolerance * tolerance * initial[lane]);
      if (!isOpen.includes(true)) return result(squares.every(Number.isFinite));
      addProduct(moved.set(direction), direction);
      if (iteration === 0 && firstProduct) addScaled(firstProduct.set(moved), -1, direction);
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
      for (const lane of indices(LANES).filter((own) => isOpen[own])) {
        steps[lane].push(step[lane]);
        ratios[lane].push(ratio[lane]);
      }
      squares = next;
    }
    return result(false);
  });
}
