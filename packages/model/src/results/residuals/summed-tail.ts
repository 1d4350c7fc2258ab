// The upper tail of a count, added up from the observed one, so that the lower end of the support need not be known.
import { concatenate, indices, sum, take } from "@glmm-select/core";
import { rowConstant, rowLogDensities } from "./density.js";
import type { FittedRows } from "./fitted-rows.js";

/** The probabilities of a response above the observed one, and equal to it. */
export type Tail = readonly [above: number, equal: number];

/** Sums of probabilities say nothing beyond this. */
export const LEAST_TAIL = 1e-12;
const FIRST_TERMS = 32;
/** A count with more likely values than this above it is simulated. */
const MOST_TERMS = 20_000;
/** Binding a density costs far more than a term does, so rows share a binding of up to this many terms. */
const SHARED_TERMS = 8192;
const BATCH = SHARED_TERMS / FIRST_TERMS;

/** A row's sum so far. Its counts are its response times `unit`, and end at `last`. */
interface Sum {
  readonly row: number;
  readonly unit: number;
  readonly last: number;
  readonly observed: number;
  readonly centre: number;
  above: number;
  equal: number;
  isDone: boolean;
}

/** The tail of a row, or null if it has too many terms. */
export function summedTail(fit: FittedRows, parameters: Float64Array, hasTrials: boolean): (i: number) => Tail | null {
  const { rows, eta, sizes, mean } = fit;
  const constants = new Map<number, Map<number, number>>();
  const constantAt = (i: number, y: number): number => {
    const known = constants.get(sizes[i]) ?? new Map<number, number>();
    const value = known.get(y) ?? rowConstant(fit, i, y);
    constants.set(sizes[i], known.set(y, value));
    return value;
  };
  const start = (row: number): Sum => {
    const [unit, last] = hasTrials ? [sizes[row] || 1, sizes[row]] : [1, Infinity];
    const [observed, centre] = [Math.round(rows.observations.y[row] * unit), mean(row, eta[row]) * unit];
    return { row, unit, last, observed, centre, above: 0, equal: 0, isDone: false };
  };
  /** Adds up to `width` terms to each sum, from `skipped` above its observed count. */
  const extend = (sums: readonly Sum[], skipped: number, width: number): void => {
    const responses = sums.map(({ observed, last, unit }) =>
      new Float64Array(Math.min(width, last - observed - skipped + 1)).map((_, k) => (observed + skipped + k) / unit),
    );
    const which = Int32Array.from(concatenate(responses.map((y, s) => y.map(() => sums[s].row))));
    const { values } = rowLogDensities(fit, parameters, which, concatenate(responses), take(eta, which));
    let next = 0;
    for (const [s, own] of sums.entries()) {
      const logs = responses[s].map((y) => values[next++] + constantAt(own.row, y));
      const masses = logs.map(Math.exp);
      if (skipped === 0) own.equal = masses[0];
      own.above += sum(masses.subarray(Number(skipped === 0)));
      const end = logs.length - 1;
      const reached = own.observed + skipped + end;
      const isSpent = reached > own.centre && !(logs[end] > logs[end - 1]) && masses[end] <= LEAST_TAIL * own.above;
      own.isDone = reached >= own.last || isSpent;
    }
  };
  const batchFrom = (first: number): Sum[] => {
    const sums = indices(Math.min(BATCH, eta.length - first), first).map(start);
    for (let skipped = 0, width = FIRST_TERMS; skipped < MOST_TERMS; skipped += width, width *= 2) {
      const open = sums.filter(({ isDone, centre, observed }) => !isDone && centre - observed <= MOST_TERMS);
      const count = Math.ceil(SHARED_TERMS / width);
      for (let k = 0; k < open.length; k += count) extend(open.slice(k, k + count), skipped, width);
    }
    return sums;
  };
  const batches: Sum[][] = [];
  return (i) => {
    const b = Math.floor(i / BATCH);
    batches[b] ??= batchFrom(b * BATCH);
    const { above, equal, isDone } = batches[b][i % BATCH];
    return isDone ? [above, equal] : null;
  };
}
