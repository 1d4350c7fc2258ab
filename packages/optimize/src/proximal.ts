import { indices, sum } from "@glmm-select/core";
import { apply, Cholesky, crossProduct, type Dense, dense, submatrix } from "@glmm-select/linalg";
import { extrapolate, type Iterate } from "./extrapolation.js";
import { blockNorm, type PenalizedBlock } from "./objective.js";

const MOST_SWEEPS = 2000;
/** The iterates behind each extrapolation. */
const HISTORY = 7;

/** The quadratic model g'd - d'B d / 2 of a step d from `origin`. */
export interface QuadraticModel {
  readonly origin: Float64Array;
  readonly gradient: Float64Array;
  readonly curvature: Dense;
}

/** Gershgorin's bound on the largest eigenvalue of a diagonal block. */
function largestCurvature({ rows, values }: Dense, coordinates: readonly number[]): number {
  return Math.max(
    1e-300,
    ...coordinates.map((j) => coordinates.reduce((total, i) => total + Math.abs(values[i + j * rows]), 0)),
  );
}

/** out -= factor times the entries of `values` from `first` on. Apart, it is compiled long before its caller is. */
function subtract(out: Float64Array, factor: number, values: Float64Array, first: number): void {
  for (let i = 0; i < out.length; i++) out[i] -= factor * values[first + i];
}

/** The new size of a block that is pulled to the size `reach`, never at a higher cost than its present one. */
function shrunkSize(block: PenalizedBlock, size: number, reach: number, curvature: number): number {
  // Under a concave cost zero can be one of two minima. It is left only when it stops being one.
  if (reach === 0 || (size === 0 && curvature * reach <= block.derivative(0))) return 0;
  const shrunk = block.shrink(reach, curvature);
  const present = (curvature * (size - reach) ** 2) / 2 + block.value(size);
  if ((curvature * (shrunk - reach) ** 2) / 2 + block.value(shrunk) <= present * (1 + 1e-12)) return shrunk;
  return (curvature * reach * reach) / 2 < present ? 0 : size;
}

/**
 * The point that maximizes the model less `multiplier` times the blocks' costs, by block coordinate ascent.
 * The coordinates in no block are profiled out first, so that they slow nothing down.
 */
export function proximalPoint(
  { origin, gradient, curvature }: QuadraticModel,
  blocks: readonly PenalizedBlock[],
  multiplier: number,
  tolerance: number,
): Float64Array {
  const held = blocks.flatMap(({ coordinates }) => coordinates);
  const isHeld = new Set(held);
  const free = indices(curvature.rows).filter((j) => !isHeld.has(j));
  const root = new Cholesky(submatrix(curvature, free)).inverseRoot();
  const shared = crossProduct(root, submatrix(curvature, free, held));
  const freeSlope = crossProduct(
    root,
    dense(free.length, 1, (i) => gradient[free[i]]),
  );
  const [lost, explained] = [crossProduct(shared).values, crossProduct(shared, freeSlope).values];

  const n = held.length;
  const reduced = submatrix(curvature, held);
  const { values } = reduced;
  subtract(values, 1, lost, 0);
  const x = Float64Array.from(held, (j) => origin[j]);
  const slope = Float64Array.from(held, (j, k) => gradient[j] - explained[k]);
  const starts = [0];
  for (const { coordinates } of blocks) starts.push(starts[starts.length - 1] + coordinates.length);
  const spans = blocks.map(({ coordinates }, b) => indices(coordinates.length, starts[b]));
  const bounds = spans.map((span) => largestCurvature(reduced, span));
  const target = new Float64Array(n);

  const costAt = (point: Float64Array): number =>
    sum(blocks.map((block, b) => block.value(blockNorm(point, spans[b]))));
  let history: Iterate[] = [];
  const leap = (): void => {
    const next = extrapolate(history);
    history = [];
    let gain = multiplier * (costAt(x) - costAt(next.x));
    for (let j = 0; j < n; j++) gain += ((slope[j] + next.slope[j]) * (next.x[j] - x[j])) / 2;
    if (!(gain > 0)) return;
    x.set(next.x);
    slope.set(next.slope);
  };

  for (let sweep = 0, moved = Infinity; sweep < MOST_SWEEPS && moved >= tolerance; sweep++) {
    if (sweep >= HISTORY && history.push({ x: x.slice(), slope: slope.slice() }) === HISTORY) leap();
    moved = 0;
    for (let b = 0; b < blocks.length; b++) {
      let size = 0;
      let reach = 0;
      for (let j = starts[b]; j < starts[b + 1]; j++) {
        target[j] = x[j] + slope[j] / bounds[b];
        size += x[j] * x[j];
        reach += target[j] * target[j];
      }
      const shrunk = shrunkSize(blocks[b], Math.sqrt(size), Math.sqrt(reach), bounds[b] / multiplier);
      for (let j = starts[b]; j < starts[b + 1]; j++) {
        const to = shrunk === 0 ? 0 : (target[j] * shrunk) / Math.sqrt(reach);
        const change = to - x[j];
        if (change === 0) continue;
        x[j] = to;
        subtract(slope, change, values, j * n);
        moved += change * change * bounds[b];
      }
    }
  }

  const result = origin.slice();
  const pushed = apply(
    shared,
    x.map((to, k) => to - origin[held[k]]),
  );
  const freeStep = apply(
    root,
    freeSlope.values.map((own, i) => own - pushed[i]),
  );
  for (let k = 0; k < n; k++) result[held[k]] = x[k];
  for (let i = 0; i < free.length; i++) result[free[i]] += freeStep[i];
  return result;
}
