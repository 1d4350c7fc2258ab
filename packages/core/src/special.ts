// stdlib is a development dependency so that the build copies these in: loading its 200 files would double the
// start of the command.
import digammaOf from "@stdlib/math-base-special-digamma";
import erfc from "@stdlib/math-base-special-erfc";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import erfcx from "@stdlib/math-base-special-erfcx";
import gammaln from "@stdlib/math-base-special-gammaln";
import trigammaOf from "@stdlib/math-base-special-trigamma";

/** @internal */
export const LOG_TWO_PI: number = Math.log(2 * Math.PI);

/** @internal */
export const logGamma: (x: number) => number = gammaln;
/** @internal */
export const digamma: (x: number) => number = digammaOf;
/** @internal */
export const trigamma: (x: number) => number = trigammaOf;

/** @internal */
export function logChoose(n: number, k: number): number {
  return k === 0 || k === n ? 0 : gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1);
}

/** @internal */
export function normalCdf(x: number): number {
  return 0.5 * erfc(-x * Math.SQRT1_2);
}

/** Accurate in both tails. @internal */
export function logNormalCdf(x: number): number {
  return x < 0 ? Math.log(0.5 * erfcx(-x * Math.SQRT1_2)) - 0.5 * x * x : Math.log1p(-normalCdf(-x));
}

/** The value below which a standard normal variable falls with probability `p`, as R's `qnorm`. */
export function normalQuantile(p: number): number {
  return -Math.SQRT2 * erfcinv(2 * p);
}

/** The derivative of trigamma for x > 0: the recurrence up to 12, then the asymptotic series. @internal */
export function tetragamma(start: number): number {
  let [x, result] = [start, 0];
  for (; x < 12; x++) result -= 2 / (x * x * x);
  const r = 1 / (x * x);
  return result - r * (1 + 1 / x + r * (1 / 2 - r * (1 / 6 - r * (1 / 6 - r * (3 / 10 - (r * 5) / 6)))));
}
