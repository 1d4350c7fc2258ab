/** `count` consecutive integers from `first`. */
export function indices(count: number, first = 0): number[] {
  const result = new Array<number>(count);
  for (let i = 0; i < count; i++) result[i] = first + i;
  return result;
}

/** A loop that sees one kind of array is several times as fast, so columns get their own. */
function sumOfColumn(values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** The total of an array or typed array, and 0 for an empty one. */
export function sum(values: ArrayLike<number>): number {
  if (values instanceof Float64Array) return sumOfColumn(values);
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

/** `values` at the positions `rows`. @internal */
export function takeCodes(values: Int32Array, rows: Int32Array): Int32Array {
  const result = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) result[i] = values[rows[i]];
  return result;
}

/** Whether two arrays of one length have the same entries. @internal */
export function areEqual(left: Float64Array, right: Float64Array): boolean {
  for (let i = 0; i < left.length; i++) if (left[i] !== right[i]) return false;
  return true;
}

/** Whether every entry is `value`. @internal */
export function areAll(values: Float64Array, value: number): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] !== value) return false;
  return true;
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

/** The positions below `count` that pass `test`. @internal */
export function rowsWhere(count: number, test: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(count);
  let found = 0;
  for (let row = 0; row < count; row++) if (test(row)) rows[found++] = row;
  return rows.subarray(0, found);
}
