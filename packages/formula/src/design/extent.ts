/** The least and the greatest of some numbers, and 1 if any is not a number. */
export type Extent = Float64Array;

const known = new WeakMap<Float64Array, Extent>();

export function extentWithout(values: Float64Array, skipped: readonly number[]): Extent {
  const extent = Float64Array.of(Infinity, -Infinity, 0);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if ((value >= extent[0] && value <= extent[1]) || skipped.includes(value)) continue;
    if (value < extent[0]) extent[0] = value;
    if (value > extent[1]) extent[1] = value;
    if (Number.isNaN(value)) extent[2] = 1;
  }
  return extent;
}

/** Of a whole column, which is read once for all who ask. */
export function extentOf(values: Float64Array): Extent {
  const extent = known.get(values) ?? extentWithout(values, []);
  known.set(values, extent);
  return extent;
}

export function isAllFinite(values: Float64Array): boolean {
  const [least, most, hasGaps] = extentOf(values);
  return !hasGaps && least > -Infinity && most < Infinity;
}
