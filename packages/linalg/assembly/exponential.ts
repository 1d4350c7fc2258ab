import { addProduct, bytes, loadLanes, storeLanes } from "./lanes";

// log 2 in two parts, the first with enough trailing zeros that a multiple of it is exact.
const LOG_2_HIGH: f64 = 6.9314718036912381649e-1;
const LOG_2_LOW: f64 = 1.90821492927058770002e-10;

@inline
function linear(c0: f64, c1: f64, x: v128): v128 {
  return addProduct(f64x2.splat(c0), f64x2.splat(c1), x);
}

/** exp(x) = 2^k exp(r) with |r| <= log(2)/2, by the Taylor series to r^13. Below -708 it stays near 1e-308. */
@inline
export function expLanes(argument: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(argument, f64x2.splat(-708)), f64x2.splat(709.9));
  // Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits.
  const rounder = f64x2.splat(6755399441055744.0);
  const rounded = addProduct(rounder, x, f64x2.splat(Math.LOG2E));
  const k = f64x2.sub(rounded, rounder);
  const r = addProduct(addProduct(x, k, f64x2.splat(-LOG_2_HIGH)), k, f64x2.splat(-LOG_2_LOW));
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const low = addProduct(linear(1.0 / 2, 1.0 / 6, r), r2, linear(1.0 / 24, 1.0 / 120, r));
  const middle = addProduct(linear(1.0 / 720, 1.0 / 5040, r), r2, linear(1.0 / 40320, 1.0 / 362880, r));
  const high = addProduct(linear(1.0 / 3628800, 1.0 / 39916800, r), r2, linear(1.0 / 479001600, 1.0 / 6227020800.0, r));
  const series = f64x2.add(f64x2.splat(1), addProduct(r, r2, addProduct(low, r4, addProduct(middle, r4, high))));
  return f64x2.mul(series, i64x2.add(i64x2.shl(rounded, 52), f64x2.splat(1)));
}

/** 2 atanh(z) = log((1 + z) / (1 - z)), for |z| <= 0.172. */
@inline
function twiceAtanh(z: v128): v128 {
  const s = f64x2.mul(z, z);
  const s2 = f64x2.mul(s, s);
  const s4 = f64x2.mul(s2, s2);
  const low = addProduct(linear(2, 2.0 / 3, s), s2, linear(2.0 / 5, 2.0 / 7, s));
  const middle = addProduct(linear(2.0 / 9, 2.0 / 11, s), s2, linear(2.0 / 13, 2.0 / 15, s));
  return f64x2.mul(z, addProduct(low, s4, addProduct(middle, s4, linear(2.0 / 17, 2.0 / 19, s))));
}

/** log(1 + e) for e in [0, 1]. */
@inline
export function log1pLanes(e: v128): v128 {
  const large = f64x2.gt(e, f64x2.splat(Math.SQRT2 - 1));
  const shift = v128.and(large, f64x2.splat(1));
  const z = f64x2.div(f64x2.sub(e, shift), f64x2.add(f64x2.add(e, f64x2.splat(2)), shift));
  return f64x2.add(twiceAtanh(z), v128.and(large, f64x2.splat(Math.LN2)));
}

/** log(x) = k log 2 + log m with m within a factor sqrt 2 of 1, for positive normal x. */
@inline
export function logLanes(x: v128): v128 {
  const one = f64x2.splat(1);
  const biased = i64x2.shr_u(i64x2.add(x, i64x2.sub(one, f64x2.splat(Math.SQRT1_2))), 52);
  const m = i64x2.add(i64x2.sub(x, i64x2.shl(biased, 52)), one);
  const k = f64x2.sub(v128.or(biased, f64x2.splat(4503599627370496.0)), f64x2.splat(4503599627370496.0 + 1023));
  return addProduct(twiceAtanh(f64x2.div(f64x2.sub(m, one), f64x2.add(m, one))), k, f64x2.splat(Math.LN2));
}

export function exp(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, expLanes(loadLanes(x + i, single)), single);
  }
}

export function log(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, logLanes(loadLanes(x + i, single)), single);
  }
}

/** With b(x) = log(1 + e^x): y x - m b, y - m b', m b'' and m b'''. */
export function softplusTerms(n: i32, x: usize, y: usize, m: usize, d0: usize, d1: usize, d2: usize, d3: usize): void {
  const end = bytes(n);
  const one = f64x2.splat(1);
  // Two short loops keep more rows in flight than one long one. d2 holds e^-|x| between them.
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(d2 + i, expLanes(f64x2.neg(f64x2.abs(loadLanes(x + i, single)))), single);
  }
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    const at = loadLanes(x + i, single);
    const size = loadLanes(m + i, single);
    const e = loadLanes(d2 + i, single);
    const positive = f64x2.gt(at, f64x2.splat(0));
    const sign = v128.and(positive, f64x2.splat(-0.0));
    const larger = f64x2.div(one, f64x2.add(one, e));
    const smaller = f64x2.mul(e, larger);
    // Counting from the nearer end (y or y - m) avoids cancellation where the fit is almost perfect.
    const count = f64x2.sub(loadLanes(y + i, single), v128.and(positive, size));
    const expected = f64x2.mul(size, smaller);
    const curvature = f64x2.mul(expected, larger);
    storeLanes(d0 + i, f64x2.sub(f64x2.mul(count, at), f64x2.mul(size, log1pLanes(e))), single);
    storeLanes(d1 + i, f64x2.sub(count, v128.xor(expected, sign)), single);
    storeLanes(d2 + i, curvature, single);
    storeLanes(d3 + i, v128.xor(f64x2.mul(curvature, f64x2.sub(larger, smaller)), sign), single);
  }
}

/** With b(x) = e^x: y x - m b, y - m b', m b'' and m b'''. */
export function expTerms(n: i32, x: usize, y: usize, m: usize, d0: usize, d1: usize, d2: usize, d3: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    const at = loadLanes(x + i, single);
    const count = loadLanes(y + i, single);
    const expected = f64x2.mul(loadLanes(m + i, single), expLanes(at));
    storeLanes(d0 + i, f64x2.sub(f64x2.mul(count, at), expected), single);
    storeLanes(d1 + i, f64x2.sub(count, expected), single);
    storeLanes(d2 + i, expected, single);
    storeLanes(d3 + i, expected, single);
  }
}
