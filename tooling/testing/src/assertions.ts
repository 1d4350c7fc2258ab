import { expect } from "vitest";

type Numbers = number | null | undefined | ArrayLike<number | null>;

/** Entry by entry, within an absolute tolerance. */
export function expectClose(actual: Numbers, expected: Numbers, tolerance: number, what = "value"): void {
  const list = (value: Numbers): unknown[] => (typeof value === "object" && value ? Array.from(value) : [value]);
  const [got, wanted] = [list(actual), list(expected)];
  expect(got.length, `length of ${what}`).toBe(wanted.length);
  const gap = (value: unknown, i: number): number =>
    typeof value === "number" ? Math.abs(value - Number(wanted[i])) : Number.NaN;
  const worst = got.findIndex((value, i) => !(gap(value, i) <= tolerance));
  expect(worst, `${what}: got ${got[worst]}, wanted ${wanted[worst]} within ${tolerance}`).toBe(-1);
}

/** The code of the error that `work` throws, or null. */
export function codeOf(work: () => unknown): string | null {
  try {
    work();
    return null;
  } catch (error) {
    if (error instanceof Error && "code" in error) return String(error.code);
    throw error;
  }
}

/** Central differences. */
export function numericGradient(f: (x: Float64Array) => number, x: Float64Array, step = 1e-5): Float64Array {
  const moved = (j: number, by: number): number => f(x.map((value, i) => (i === j ? value + by : value)));
  return x.map((_, j) => (moved(j, step) - moved(j, -step)) / (2 * step));
}
