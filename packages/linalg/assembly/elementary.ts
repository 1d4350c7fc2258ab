// The elementary functions over the whole line, with zeros, infinities and NaN treated as Math treats them.
import { expLanes, log1pLanes, logLanes } from "./exponential";
import { bytes, loadLanes, storeLanes } from "./lanes";

@inline
function wholeExp(x: v128): v128 {
  return v128.andnot(expLanes(x), f64x2.lt(x, f64x2.splat(-708)));
}

@inline
function wholeLog(x: v128): v128 {
  const zero = f64x2.splat(0);
  // A subnormal number is first multiplied by 2^54.
  const isTiny = f64x2.lt(x, f64x2.splat(1e-300));
  const scaled = v128.bitselect(f64x2.mul(x, f64x2.splat(18014398509481984.0)), x, isTiny);
  const finite = f64x2.sub(logLanes(scaled), v128.and(isTiny, f64x2.splat(54 * Math.LN2)));
  const isInside = v128.and(f64x2.gt(x, zero), f64x2.lt(x, f64x2.splat(Infinity)));
  if (i64x2.all_true(isInside)) return finite;
  // Outside, the root has the logarithm's value everywhere but at zero.
  return v128.bitselect(finite, v128.bitselect(f64x2.splat(-Infinity), f64x2.sqrt(x), f64x2.eq(x, zero)), isInside);
}

/** log(u) x / (u - 1) with u = 1 + x, in which the rounding of u cancels (Kahan). */
@inline
function wholeLog1p(x: v128): v128 {
  const one = f64x2.splat(1);
  const u = f64x2.add(one, x);
  const isOwnValue = v128.or(f64x2.eq(u, one), f64x2.eq(u, f64x2.splat(Infinity)));
  return v128.bitselect(x, f64x2.mul(wholeLog(u), f64x2.div(x, f64x2.sub(u, one))), isOwnValue);
}

/** Near zero (u - 1) x / log(u) with u = e^x, for the same reason. */
@inline
function wholeExpm1(x: v128): v128 {
  const one = f64x2.splat(1);
  const u = wholeExp(x);
  const plain = f64x2.sub(u, one);
  const near = v128.bitselect(x, f64x2.mul(plain, f64x2.div(x, logLanes(u))), f64x2.eq(u, one));
  return v128.bitselect(near, plain, f64x2.lt(f64x2.abs(x), f64x2.splat(0.5)));
}

@inline
function wholeLogistic(x: v128): v128 {
  const one = f64x2.splat(1);
  const e = wholeExp(f64x2.neg(f64x2.abs(x)));
  return f64x2.div(v128.bitselect(one, e, f64x2.gt(x, f64x2.splat(0))), f64x2.add(one, e));
}

@inline
function wholeSoftplus(x: v128): v128 {
  return f64x2.add(f64x2.pmax(x, f64x2.splat(0)), log1pLanes(wholeExp(f64x2.neg(f64x2.abs(x)))));
}

@inline
function inverse(x: v128): v128 {
  return f64x2.div(f64x2.splat(1), x);
}

export function expOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeExp(loadLanes(x + i, single)), single);
  }
}

export function expm1Of(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeExpm1(loadLanes(x + i, single)), single);
  }
}

export function logOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeLog(loadLanes(x + i, single)), single);
  }
}

export function log1pOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeLog1p(loadLanes(x + i, single)), single);
  }
}

export function logisticOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeLogistic(loadLanes(x + i, single)), single);
  }
}

export function softplusOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, wholeSoftplus(loadLanes(x + i, single)), single);
  }
}

export function reciprocalOf(n: i32, out: usize, x: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    storeLanes(out + i, inverse(loadLanes(x + i, single)), single);
  }
}

/** out = a where the mask is not zero, and otherwise b */
export function where(n: i32, out: usize, mask: usize, a: usize, b: usize): void {
  const end = bytes(n);
  for (let i: usize = 0; i < end; i += 16) {
    const single = i + 8 === end;
    const isSet = f64x2.gt(f64x2.abs(loadLanes(mask + i, single)), f64x2.splat(0));
    storeLanes(out + i, v128.bitselect(loadLanes(a + i, single), loadLanes(b + i, single), isSet), single);
  }
}
