// A long column is slow to read, so its extent is found once, and if possible while it is copied.

/** The least and the greatest of some numbers, and 1 if any is not a number. @internal */
export type Extent = Float64Array;

const known = new WeakMap<Float64Array, Extent>();

const emptyExtent = (): Extent => Float64Array.of(Infinity, -Infinity, 0);

function widen(extent: Extent, value: number): void {
  if (value < extent[0]) extent[0] = value;
  if (value > extent[1]) extent[1] = value;
  if (Number.isNaN(value)) extent[2] = 1;
}

/** @internal */
export function extentWithout(values: Float64Array, skipped: readonly number[]): Extent {
  const extent = emptyExtent();
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (!(value >= extent[0] && value <= extent[1]) && !skipped.includes(value)) widen(extent, value);
  }
  return extent;
}

/** Of a column that does not change. @internal */
export function extentOf(values: Float64Array): Extent {
  const extent = known.get(values) ?? extentWithout(values, []);
  known.set(values, extent);
  return extent;
}

/** @internal */
export function isAllFinite(values: Float64Array): boolean {
  const [least, most, hasGaps] = extentOf(values);
  return !hasGaps && least > -Infinity && most < Infinity;
}

function copyWidening(extent: Extent, values: Float64Array, cells: ArrayLike<unknown>): number {
  let row = 0;
  for (; row < values.length; row++) {
    const cell = cells[row];
    if (typeof cell !== "number") break;
    values[row] = cell;
    if (!(cell >= extent[0] && cell <= extent[1])) widen(extent, cell);
  }
  return row;
}

/** Copies the cells up to the first that is no number, and returns its row. Most columns need nothing else. */
export function copyNumbers(values: Float64Array, cells: ArrayLike<unknown>): number {
  const extent = emptyExtent();
  const end = copyWidening(extent, values, cells);
  if (end === values.length) known.set(values, extent);
  return end;
}
