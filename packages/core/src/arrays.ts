/** `count` consecutive integers from `first`. */
export function indices(count: number, first = 0): number[] {
  const result = new Array<number>(count);
  for (let i = 0; i < count; i++) result[i] = first + i;
  return result;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** @internal */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** `values` at the positions `rows`. @internal */
export function take(values: ArrayLike<number>, rows: ArrayLike<number>): Float64Array {
  const result = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) result[i] = values[rows[i]];
  return result;
}

/** The parts end to end. @internal */
export function concatenate(parts: readonly ArrayLike<number>[]): Float64Array {
  const result = new Float64Array(sum(parts.map((part) => part.length)));
  let at = 0;
  for (const part of parts) {
    result.set(part, at);
    at += part.length;
  }
  return result;
}

/** Whether rows that share a level of `inner` also share their level of `outer`. Levels count from 0. @internal */
export function liesWithin(inner: Int32Array, outer: Int32Array): boolean {
  const parents = new Int32Array(inner.reduce((most, level) => Math.max(most, level + 1), 0)).fill(-1);
  return inner.every((level, i) => {
    if (parents[level] < 0) parents[level] = outer[i];
    return parents[level] === outer[i];
  });
}
