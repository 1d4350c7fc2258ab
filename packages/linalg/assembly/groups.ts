// Sums within groups of rows, and their transposes. Rows are either sorted by group, with `starts` holding each
// group's first row and then the row count, or in any order, with `index` holding each row's group.
import { addProduct, bytes, laneSum } from "./lanes";
import { affine, clear, combine, dot, multiply, multiplyAdd } from "./vector";

@inline
function offsetAt(list: usize, position: i32): usize {
  return bytes(load<i32>(list + ((<usize>position) << 2)));
}

@inline
function sumColumns(width: i32, groups: i32, starts: usize, a: usize, stride: usize, v: usize, out: usize): void {
  const a1 = a + stride;
  const a2 = a1 + stride;
  const outStride = bytes(groups);
  let i: usize = 0;
  for (let k = 0; k < groups; k++, out += 8) {
    const end = offsetAt(starts, k + 1);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    for (; i + 16 <= end; i += 16) {
      const weight = v128.load(v + i);
      s0 = addProduct(s0, weight, v128.load(a + i));
      if (width > 1) s1 = addProduct(s1, weight, v128.load(a1 + i));
      if (width > 2) s2 = addProduct(s2, weight, v128.load(a2 + i));
    }
    if (i < end) {
      const weight = v128.load64_zero(v + i);
      s0 = addProduct(s0, weight, v128.load64_zero(a + i));
      if (width > 1) s1 = addProduct(s1, weight, v128.load64_zero(a1 + i));
      if (width > 2) s2 = addProduct(s2, weight, v128.load64_zero(a2 + i));
      i = end;
    }
    store<f64>(out, laneSum(s0));
    if (width > 1) store<f64>(out + outStride, laneSum(s1));
    if (width > 2) store<f64>(out + 2 * outStride, laneSum(s2));
  }
}

/** out[k, j] = sum over the rows i of group k of a[i, j] v[i] */
export function sumSorted(rows: i32, columns: i32, groups: i32, starts: usize, a: usize, v: usize, out: usize): void {
  const stride = bytes(rows);
  for (; columns >= 3; columns -= 3, a += 3 * stride, out += 3 * bytes(groups)) {
    sumColumns(3, groups, starts, a, stride, v, out);
  }
  if (columns === 2) sumColumns(2, groups, starts, a, stride, v, out);
  else if (columns === 1) sumColumns(1, groups, starts, a, stride, v, out);
}

export function sumIndexed(rows: i32, columns: i32, groups: i32, index: usize, a: usize, v: usize, out: usize): void {
  clear(groups * columns, out);
  for (; columns > 0; columns--, a += bytes(rows), out += bytes(groups)) {
    for (let i = 0; i < rows; i++) {
      const at = out + offsetAt(index, i);
      store<f64>(at, load<f64>(at) + load<f64>(a + bytes(i)) * load<f64>(v + bytes(i)));
    }
  }
}

@inline
function spreadColumns(width: i32, groups: i32, starts: usize, alpha: f64, a: usize, stride: usize, u: usize, out: usize): void {
  const a1 = a + stride;
  const a2 = a1 + stride;
  const uStride = bytes(groups);
  let i: usize = 0;
  for (let k = 0; k < groups; k++, u += 8) {
    const end = offsetAt(starts, k + 1);
    const u0 = f64x2.splat(alpha * load<f64>(u));
    const u1 = width > 1 ? f64x2.splat(alpha * load<f64>(u + uStride)) : u0;
    const u2 = width > 2 ? f64x2.splat(alpha * load<f64>(u + 2 * uStride)) : u0;
    for (; i + 16 <= end; i += 16) {
      let total = addProduct(v128.load(out + i), u0, v128.load(a + i));
      if (width > 1) total = addProduct(total, u1, v128.load(a1 + i));
      if (width > 2) total = addProduct(total, u2, v128.load(a2 + i));
      v128.store(out + i, total);
    }
    if (i < end) {
      let total = addProduct(v128.load64_zero(out + i), u0, v128.load64_zero(a + i));
      if (width > 1) total = addProduct(total, u1, v128.load64_zero(a1 + i));
      if (width > 2) total = addProduct(total, u2, v128.load64_zero(a2 + i));
      v128.store64_lane(out + i, total, 0);
      i = end;
    }
  }
}

/** out[i] += alpha sum over j of a[i, j] u[group of i, j] */
export function spreadSorted(rows: i32, columns: i32, groups: i32, starts: usize, alpha: f64, a: usize, u: usize, out: usize): void {
  const stride = bytes(rows);
  for (; columns >= 3; columns -= 3, a += 3 * stride, u += 3 * bytes(groups)) {
    spreadColumns(3, groups, starts, alpha, a, stride, u, out);
  }
  if (columns === 2) spreadColumns(2, groups, starts, alpha, a, stride, u, out);
  else if (columns === 1) spreadColumns(1, groups, starts, alpha, a, stride, u, out);
}

export function spreadIndexed(rows: i32, columns: i32, groups: i32, index: usize, alpha: f64, a: usize, u: usize, out: usize): void {
  for (; columns > 0; columns--, a += bytes(rows), u += bytes(groups)) {
    for (let i = 0; i < rows; i++) {
      const at = out + bytes(i);
      store<f64>(at, load<f64>(at) + alpha * load<f64>(a + bytes(i)) * load<f64>(u + offsetAt(index, i)));
    }
  }
}

/**
 * Gram-Schmidt within each group on the first `pivots` columns of A, which are also taken out of the later columns.
 * Group k's triangular factor goes to rows k pivots ... (k + 1) pivots - 1 of R, which must start as zeros.
 */
export function orthogonalizeSorted(
  rows: i32, columns: i32, pivots: i32, groups: i32, starts: usize, a: usize, r: usize, rStride: usize,
): void {
  const stride = bytes(rows);
  for (let k = 0; k < groups; k++, r += bytes(pivots)) {
    const top = a + offsetAt(starts, k);
    const size = <i32>((offsetAt(starts, k + 1) - offsetAt(starts, k)) >> 3);
    for (let j = 0; j < pivots; j++) {
      const pivot = top + j * stride;
      const left = dot(size, pivot, pivot);
      // What remains of a column that the earlier ones span is rounding error, not a direction.
      if (!(left > 1e-24 * dot(j, r + j * rStride, r + j * rStride))) continue;
      store<f64>(r + j * rStride + bytes(j), sqrt(left));
      affine(size, pivot, 1 / sqrt(left), pivot, 0);
      for (let later = j + 1; later < columns; later++) {
        const column = top + later * stride;
        const share = dot(size, pivot, column);
        store<f64>(r + later * rStride + bytes(j), share);
        combine(size, column, 1, column, -share, pivot);
      }
    }
  }
}

// Rows that take the groups in turn, so that row i is in group i mod `groups`. Each turn is a whole vector.

export function sumCyclic(rows: i32, columns: i32, groups: i32, _index: usize, a: usize, v: usize, out: usize): void {
  for (; columns > 0; columns--, a += bytes(rows), out += bytes(groups)) {
    multiply(groups, out, a, v);
    for (let i = groups; i < rows; i += groups) multiplyAdd(min(groups, rows - i), out, 1, a + bytes(i), v + bytes(i));
  }
}

export function spreadCyclic(rows: i32, columns: i32, groups: i32, _index: usize, alpha: f64, a: usize, u: usize, out: usize): void {
  for (; columns > 0; columns--, a += bytes(rows), u += bytes(groups)) {
    for (let i = 0; i < rows; i += groups) multiplyAdd(min(groups, rows - i), out + bytes(i), alpha, a + bytes(i), u);
  }
}
