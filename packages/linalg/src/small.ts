// Matrices a few entries across, too small to repay a call into the kernels.
// These work in place on the column-major square that starts at `from`, and allocate nothing.

/** Overwrites the lower triangle with its Cholesky factor R. Returns log det R, or NaN if there is none. @internal */
export function factorSmall(a: Float64Array, n: number, from = 0): number {
  let determinant = 1;
  let logPart = 0;
  for (let j = 0; j < n; j++) {
    const column = from + j * n;
    for (let k = 0; k < j; k++) {
      const earlier = from + k * n;
      const entry = a[earlier + j];
      for (let i = j; i < n; i++) a[column + i] -= a[earlier + i] * entry;
    }
    const pivot = Math.sqrt(a[column + j]);
    if (!(pivot > 0 && pivot < Infinity)) return Number.NaN;
    for (let i = j; i < n; i++) a[column + i] /= pivot;
    determinant *= pivot;
    if (determinant > 1e100 || determinant < 1e-100) {
      logPart += Math.log(determinant);
      determinant = 1;
    }
  }
  return logPart + Math.log(determinant);
}

/** x = R^-1 x, for the n entries of x from `first`. @internal */
export function forwardSmall(r: Float64Array, n: number, x: Float64Array, first = 0, from = 0): void {
  for (let j = 0; j < n; j++) {
    const value = x[first + j] / r[from + j * (n + 1)];
    x[first + j] = value;
    for (let i = j + 1; i < n; i++) x[first + i] -= r[from + i + j * n] * value;
  }
}

/** x = R'^-1 x @internal */
export function backSmall(r: Float64Array, n: number, x: Float64Array, first = 0, from = 0): void {
  for (let j = n - 1; j >= 0; j--) {
    let value = x[first + j];
    for (let i = j + 1; i < n; i++) value -= r[from + i + j * n] * x[first + i];
    x[first + j] = value / r[from + j * (n + 1)];
  }
}
