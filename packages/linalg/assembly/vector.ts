import { addProduct, bytes, laneSum, loadLanes, storeLanes } from "./lanes";

export function dot(n: i32, a: usize, b: usize): f64 {
  const end = bytes(n);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let i: usize = 0;
  for (; i + 64 <= end; i += 64) {
    const x = a + i;
    const y = b + i;
    s0 = addProduct(s0, v128.load(x), v128.load(y));
    s1 = addProduct(s1, v128.load(x, 16), v128.load(y, 16));
    s2 = addProduct(s2, v128.load(x, 32), v128.load(y, 32));
    s3 = addProduct(s3, v128.load(x, 48), v128.load(y, 48));
  }
  for (; i + 16 <= end; i += 16) s0 = addProduct(s0, v128.load(a + i), v128.load(b + i));
  const total = laneSum(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  return i < end ? total + load<f64>(a + i) * load<f64>(b + i) : total;
}

/** Compensated (Kahan), so that a log-likelihood of a million rows keeps its last digits. */
export function sum(n: i32, a: usize): f64 {
  const end = bytes(n);
  let total = f64x2.splat(0);
  let lost = total;
  let i: usize = 0;
  for (; i + 64 <= end; i += 64) {
    const x = a + i;
    const eight = f64x2.add(f64x2.add(v128.load(x), v128.load(x, 16)), f64x2.add(v128.load(x, 32), v128.load(x, 48)));
    const term = f64x2.sub(eight, lost);
    const next = f64x2.add(total, term);
    lost = f64x2.sub(f64x2.sub(next, total), term);
    total = next;
  }
  let rest: f64 = -laneSum(lost);
  for (; i < end; i += 8) rest += load<f64>(a + i);
  return laneSum(total) + rest;
}

/** out = alpha a + beta b */
export function combine(n: i32, out: usize, alpha: f64, a: usize, beta: f64, b: usize): void {
  const end = bytes(n);
  const first = f64x2.splat(alpha);
  const second = f64x2.splat(beta);
  let i: usize = 0;
  for (; i + 16 <= end; i += 16) {
    v128.store(out + i, addProduct(f64x2.mul(first, v128.load(a + i)), second, v128.load(b + i)));
  }
  if (i < end) store<f64>(out + i, alpha * load<f64>(a + i) + beta * load<f64>(b + i));
}

/** out = alpha a + shift */
export function affine(n: i32, out: usize, alpha: f64, a: usize, shift: f64): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, addProduct(f64x2.splat(shift), f64x2.splat(alpha), loadLanes(a + i, single)), single);
  }
}

/** out = a * b, entry by entry */
export function multiply(n: i32, out: usize, a: usize, b: usize): void {
  const end = bytes(n);
  let i: usize = 0;
  for (; i + 16 <= end; i += 16) v128.store(out + i, f64x2.mul(v128.load(a + i), v128.load(b + i)));
  if (i < end) store<f64>(out + i, load<f64>(a + i) * load<f64>(b + i));
}

/** out += alpha a * b, entry by entry */
export function multiplyAdd(n: i32, out: usize, alpha: f64, a: usize, b: usize): void {
  const end = bytes(n);
  const scale = f64x2.splat(alpha);
  let i: usize = 0;
  for (; i + 16 <= end; i += 16) {
    v128.store(out + i, addProduct(v128.load(out + i), f64x2.mul(scale, v128.load(a + i)), v128.load(b + i)));
  }
  if (i < end) store<f64>(out + i, load<f64>(out + i) + alpha * load<f64>(a + i) * load<f64>(b + i));
}

export function copy(n: i32, out: usize, a: usize): void {
  memory.copy(out, a, bytes(n));
}

export function clear(n: i32, out: usize): void {
  memory.fill(out, 0, bytes(n));
}

export function fill(n: i32, out: usize, value: f64): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) storeLanes(out + i, f64x2.splat(value), i + 8 === end);
}
