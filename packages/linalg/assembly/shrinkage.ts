import { addProduct, bytes, laneSum } from "./lanes";

/**
 * With t = 1 + v max(d, 0), over an even number of entries: writes the sums of a / t, b / t and d / t, and then the
 * product of t as a mantissa and a power of two.
 */
export function shrunkenSums(n: i32, v: f64, a: usize, b: usize, d: usize, out: usize): void {
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  const variance = f64x2.splat(v);
  const fraction = i64x2.splat(0xfffffffffffff);
  let first = zero;
  let second = zero;
  let third = zero;
  let product = one;
  let exponents = i64x2.splat(0);
  for (let i: usize = 0, end = bytes(n); i < end; i += 16) {
    const own = f64x2.pmax(v128.load(d + i), zero);
    const t = addProduct(one, variance, own);
    const share = f64x2.div(one, t);
    first = addProduct(first, share, v128.load(a + i));
    second = addProduct(second, share, v128.load(b + i));
    third = addProduct(third, share, own);
    product = f64x2.mul(product, t);
    exponents = i64x2.add(exponents, i64x2.shr_u(product, 52));
    product = v128.or(v128.and(product, fraction), one);
  }
  store<f64>(out, laneSum(first));
  store<f64>(out, laneSum(second), 8);
  store<f64>(out, laneSum(third), 16);
  store<f64>(out, f64x2.extract_lane(product, 0) * f64x2.extract_lane(product, 1), 24);
  store<f64>(out, <f64>(i64x2.extract_lane(exponents, 0) + i64x2.extract_lane(exponents, 1)) - 1023 * <f64>n, 32);
}
