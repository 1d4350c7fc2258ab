// The part of a crossed model's system that joins two grouping factors, applied to eight vectors side by side.
import { addProduct, bytes } from "./lanes";

@inline
function levelAt(index: usize, row: i32): usize {
  return (<usize>load<i32>(index + ((<usize>row) << 2))) << 6;
}

@inline
function addEight(to: usize, weight: v128, from: usize): void {
  v128.store(to, addProduct(v128.load(to), weight, v128.load(from)));
  v128.store(to, addProduct(v128.load(to, 16), weight, v128.load(from, 16)), 16);
  v128.store(to, addProduct(v128.load(to, 32), weight, v128.load(from, 32)), 32);
  v128.store(to, addProduct(v128.load(to, 48), weight, v128.load(from, 48)), 48);
}

/** With c = a[i] b[i] for each row i: yLeft[left[i]] += c xRight[right[i]], and the reverse. A level holds eight doubles. */
export function crossEight(
  rows: i32, left: usize, right: usize, a: usize, b: usize, xLeft: usize, xRight: usize, yLeft: usize, yRight: usize,
): void {
  for (let i = 0; i < rows; i++) {
    const weight = f64x2.splat(load<f64>(a + bytes(i)) * load<f64>(b + bytes(i)));
    const l = levelAt(left, i);
    const r = levelAt(right, i);
    addEight(yLeft + l, weight, xRight + r);
    addEight(yRight + r, weight, xLeft + l);
  }
}

/** out[lane] = the sum over the levels of a b. */
export function dotEight(levels: i32, a: usize, b: usize, out: usize): void {
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  for (let k = 0; k < levels; k++, a += 64, b += 64) {
    s0 = addProduct(s0, v128.load(a), v128.load(b));
    s1 = addProduct(s1, v128.load(a, 16), v128.load(b, 16));
    s2 = addProduct(s2, v128.load(a, 32), v128.load(b, 32));
    s3 = addProduct(s3, v128.load(a, 48), v128.load(b, 48));
  }
  v128.store(out, s0);
  v128.store(out, s1, 16);
  v128.store(out, s2, 32);
  v128.store(out, s3, 48);
}

/** out = a + scales[lane] b */
export function addEightScaled(levels: i32, out: usize, a: usize, scales: usize, b: usize): void {
  for (let k = 0; k < levels; k++, out += 64, a += 64, b += 64) {
    v128.store(out, addProduct(v128.load(a), v128.load(scales), v128.load(b)));
    v128.store(out, addProduct(v128.load(a, 16), v128.load(scales, 16), v128.load(b, 16)), 16);
    v128.store(out, addProduct(v128.load(a, 32), v128.load(scales, 32), v128.load(b, 32)), 32);
    v128.store(out, addProduct(v128.load(a, 48), v128.load(scales, 48), v128.load(b, 48)), 48);
  }
}
