// Column-major matrix products. A stride is the distance in bytes from one column, or row, to the next.
import { addProduct, bytes, laneSum } from "./lanes";
import { combine, dot } from "./vector";

const DEPTH_BLOCK = 128;
const ROW_BLOCK = 512;
/** Holds 4 rows by DEPTH_BLOCK columns of A, side by side, while they meet every column of B. */
const PANEL = memory.data(4 * DEPTH_BLOCK * 8, 16);

/** y += alpha A x. Runs of zeros in x cost nothing. */
export function matrixVector(m: i32, k: i32, alpha: f64, a: usize, aStride: usize, x: usize, xStride: usize, y: usize): void {
  const end = bytes(m);
  for (; k >= 4; k -= 4, a += 4 * aStride, x += 4 * xStride) {
    const x0 = alpha * load<f64>(x);
    const x1 = alpha * load<f64>(x + xStride);
    const x2 = alpha * load<f64>(x + 2 * xStride);
    const x3 = alpha * load<f64>(x + 3 * xStride);
    if (x0 === 0 && x1 === 0 && x2 === 0 && x3 === 0) continue;
    const a1 = a + aStride;
    const a2 = a1 + aStride;
    const a3 = a2 + aStride;
    const s0 = f64x2.splat(x0);
    const s1 = f64x2.splat(x1);
    const s2 = f64x2.splat(x2);
    const s3 = f64x2.splat(x3);
    let i: usize = 0;
    for (; i + 16 <= end; i += 16) {
      const first = addProduct(f64x2.mul(s0, v128.load(a + i)), s1, v128.load(a1 + i));
      const second = addProduct(f64x2.mul(s2, v128.load(a2 + i)), s3, v128.load(a3 + i));
      v128.store(y + i, f64x2.add(v128.load(y + i), f64x2.add(first, second)));
    }
    if (i < end) {
      const rest = x0 * load<f64>(a + i) + x1 * load<f64>(a1 + i) + (x2 * load<f64>(a2 + i) + x3 * load<f64>(a3 + i));
      store<f64>(y + i, load<f64>(y + i) + rest);
    }
  }
  for (; k > 0; k--, a += aStride, x += xStride) {
    if (load<f64>(x) !== 0) combine(m, y, 1, y, alpha * load<f64>(x), a);
  }
}

@inline
function addFour(c: usize, top: v128, bottom: v128): void {
  v128.store(c, f64x2.add(v128.load(c), top));
  v128.store(c, f64x2.add(v128.load(c, 16), bottom), 16);
}

/** A 4 x 4 tile of C += PANEL B, held in registers. */
@inline
function productTile(depth: i32, b: usize, bRowStride: usize, bStride: usize, c: usize, cStride: usize): void {
  let t0 = f64x2.splat(0);
  let t1 = t0;
  let t2 = t0;
  let t3 = t0;
  let u0 = t0;
  let u1 = t0;
  let u2 = t0;
  let u3 = t0;
  const twice = 2 * bStride;
  const thrice = 3 * bStride;
  for (let a = PANEL, end = PANEL + 4 * bytes(depth); a < end; a += 32, b += bRowStride) {
    const top = v128.load(a);
    const bottom = v128.load(a, 16);
    let entry = v128.load64_splat(b);
    t0 = addProduct(t0, top, entry);
    u0 = addProduct(u0, bottom, entry);
    entry = v128.load64_splat(b + bStride);
    t1 = addProduct(t1, top, entry);
    u1 = addProduct(u1, bottom, entry);
    entry = v128.load64_splat(b + twice);
    t2 = addProduct(t2, top, entry);
    u2 = addProduct(u2, bottom, entry);
    entry = v128.load64_splat(b + thrice);
    t3 = addProduct(t3, top, entry);
    u3 = addProduct(u3, bottom, entry);
  }
  addFour(c, t0, u0);
  addFour(c + cStride, t1, u1);
  addFour(c + 2 * cStride, t2, u2);
  addFour(c + 3 * cStride, t3, u3);
}

/** C (m x n) += alpha A (m x k) B (k x n). Swapping B's two strides multiplies by its transpose. */
export function product(
  m: i32, n: i32, k: i32, alpha: f64,
  a: usize, aStride: usize, b: usize, bRowStride: usize, bStride: usize, c: usize, cStride: usize,
): void {
  const tiledRows = m & ~3;
  const tiledColumns = k < 4 ? 0 : n & ~3;
  const scale = f64x2.splat(alpha);
  for (let from = 0; from < k && tiledColumns > 0; from += DEPTH_BLOCK) {
    const depth = min(DEPTH_BLOCK, k - from);
    for (let i = 0; i < tiledRows; i += 4) {
      let source = a + from * aStride + bytes(i);
      for (let to = PANEL, end = PANEL + 4 * bytes(depth); to < end; to += 32, source += aStride) {
        v128.store(to, f64x2.mul(scale, v128.load(source)));
        v128.store(to, f64x2.mul(scale, v128.load(source, 16)), 16);
      }
      for (let j = 0; j < tiledColumns; j += 4) {
        productTile(depth, b + from * bRowStride + j * bStride, bRowStride, bStride, c + j * cStride + bytes(i), cStride);
      }
    }
  }
  for (let j = 0; j < n; j++) {
    const first = j < tiledColumns ? tiledRows : 0;
    if (first < m) {
      matrixVector(m - first, k, alpha, a + bytes(first), aStride, b + j * bStride, bRowStride, c + j * cStride + bytes(first));
    }
  }
}

@inline
function addEntry(c: usize, alpha: f64, total: v128): void {
  store<f64>(c, load<f64>(c) + alpha * laneSum(total));
}

/** Four columns of A against one or two of B, over `length` bytes. */
@inline
function crossTile(
  two: bool, length: usize, alpha: f64,
  a: usize, aStride: usize, b: usize, bStride: usize, c: usize, cStride: usize,
): void {
  let t0 = f64x2.splat(0);
  let t1 = t0;
  let t2 = t0;
  let t3 = t0;
  let u0 = t0;
  let u1 = t0;
  let u2 = t0;
  let u3 = t0;
  const twice = 2 * aStride;
  const thrice = 3 * aStride;
  const end = a + (length & ~15);
  for (; a < end; a += 16, b += 16) {
    const first = v128.load(b);
    const second = two ? v128.load(b + bStride) : first;
    let entry = v128.load(a);
    t0 = addProduct(t0, entry, first);
    if (two) u0 = addProduct(u0, entry, second);
    entry = v128.load(a + aStride);
    t1 = addProduct(t1, entry, first);
    if (two) u1 = addProduct(u1, entry, second);
    entry = v128.load(a + twice);
    t2 = addProduct(t2, entry, first);
    if (two) u2 = addProduct(u2, entry, second);
    entry = v128.load(a + thrice);
    t3 = addProduct(t3, entry, first);
    if (two) u3 = addProduct(u3, entry, second);
  }
  const odd = (length & 8) !== 0;
  addLastRow(odd, alpha, a, aStride, b, c, t0, t1, t2, t3);
  if (two) addLastRow(odd, alpha, a, aStride, b + bStride, c + cStride, u0, u1, u2, u3);
}

@inline
function addLastRow(odd: bool, alpha: f64, a: usize, aStride: usize, b: usize, c: usize, t0: v128, t1: v128, t2: v128, t3: v128): void {
  if (odd) {
    const last = v128.load64_zero(b);
    t0 = addProduct(t0, last, v128.load64_zero(a));
    t1 = addProduct(t1, last, v128.load64_zero(a + aStride));
    t2 = addProduct(t2, last, v128.load64_zero(a + 2 * aStride));
    t3 = addProduct(t3, last, v128.load64_zero(a + 3 * aStride));
  }
  addEntry(c, alpha, t0);
  addEntry(c + 8, alpha, t1);
  addEntry(c + 16, alpha, t2);
  addEntry(c + 24, alpha, t3);
}

/** C (m x n) += alpha A' B, for A (k x m) and B (k x n). With `lower`, tiles above the diagonal are skipped. */
export function crossProduct(
  m: i32, n: i32, k: i32, alpha: f64,
  a: usize, aStride: usize, b: usize, bStride: usize, c: usize, cStride: usize, lower: bool,
): void {
  for (let from = 0; from < k; from += ROW_BLOCK, a += bytes(ROW_BLOCK), b += bytes(ROW_BLOCK)) {
    const rows = min(ROW_BLOCK, k - from);
    let i = 0;
    for (; i + 4 <= m; i += 4) {
      const columns = lower ? min(n, i + 4) : n;
      const left = a + i * aStride;
      let j = 0;
      for (; j + 2 <= columns; j += 2) {
        crossTile(true, bytes(rows), alpha, left, aStride, b + j * bStride, bStride, c + j * cStride + bytes(i), cStride);
      }
      if (j < columns) {
        crossTile(false, bytes(rows), alpha, left, aStride, b + j * bStride, bStride, c + j * cStride + bytes(i), cStride);
      }
    }
    for (; i < m; i++) {
      for (let j = 0, columns = lower ? min(n, i + 1) : n; j < columns; j++) {
        const entry = c + j * cStride + bytes(i);
        store<f64>(entry, load<f64>(entry) + alpha * dot(rows, a + i * aStride, b + j * bStride));
      }
    }
  }
}

/** Copies the lower triangle of a square matrix over the upper. */
export function mirror(n: i32, a: usize, stride: usize): void {
  for (let j = 0; j < n; j++) {
    for (let i = j + 1; i < n; i++) store<f64>(a + i * stride + bytes(j), load<f64>(a + j * stride + bytes(i)));
  }
}
