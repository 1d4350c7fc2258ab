// Upper tails are computed directly, so that a tiny p-value keeps its digits. The incomplete beta and gamma functions
// of stdlib would double the time that the special functions take to load, for every program that imports the library.
import { logGamma, normalQuantile } from "@glmm-select/core";

const TINY = 1e-300;
/** Beyond this the F distribution is its limit to nine digits, and log-gammas would cancel. */
const ENDLESS_DF = 1e10;

/** 1 / (b(0) + a(1) / (b(1) + a(2) / ...)), by Lentz's method. */
function continuedFraction(a: (n: number) => number, b: (n: number) => number): number {
  let value = b(0) || TINY;
  for (let n = 1, c = value, d = 0; n < 1e6; n++) {
    d = 1 / (b(n) + a(n) * d || TINY);
    c = b(n) + a(n) / c || TINY;
    value *= c * d;
    if (!(Math.abs(c * d - 1) > 1e-15)) break;
  }
  return 1 / value;
}

/** The beta distribution function at x = 1 / (1 + odds). */
function betaCdf(odds: number, a: number, b: number): number {
  const lower = (ratio: number, p: number, q: number): number => {
    const x = 1 / (1 + ratio);
    const logFront = logGamma(p + q) - logGamma(p) - logGamma(q) - p * Math.log1p(ratio) - q * Math.log1p(1 / ratio);
    const numerator = (n: number): number => {
      const m = n >> 1;
      return ((n % 2 === 0 ? m * (q - m) : -(p + m) * (p + q + m)) * x) / ((p + n - 1) * (p + n));
    };
    return (Math.exp(logFront) / p) * continuedFraction(numerator, () => 1);
  };
  return odds > (b + 1) / (a + 1) ? lower(odds, a, b) : 1 - lower(1 / odds, b, a);
}

/** With no degrees of freedom, the point mass at zero. */
export function chiSquareTail(statistic: number, df: number): number {
  if (statistic <= 0) return 1;
  if (df === 0 || statistic === Infinity) return 0;
  const [a, x] = [df / 2, statistic / 2];
  const front = Math.exp(a * Math.log(x) - x - logGamma(a));
  if (x > a + 1) {
    const denominator = (n: number): number => x + 2 * n + 1 - a;
    return front * continuedFraction((n) => n * (a - n), denominator);
  }
  let series = 0;
  for (let n = 1, term = 1 / a; term > 1e-17 * series; term *= x / (a + n++)) series += term;
  return 1 - front * series;
}

export function fTail(statistic: number, numeratorDf: number, df: number): number {
  if (df > ENDLESS_DF) return chiSquareTail(statistic * numeratorDf, numeratorDf);
  return statistic <= 0 ? 1 : betaCdf((numeratorDf * statistic) / df, df / 2, numeratorDf / 2);
}

/** Where a function that falls on x >= 0 reaches `target`: 0 if it starts below. */
export function solveFalling(f: (x: number) => number, target: number): number {
  if (f(0) <= target) return 0;
  let [low, high] = [0, 1];
  while (f(high) > target && high < Infinity) [low, high] = [high, 4 * high];
  while (high - low > 1e-12 * high) {
    const middle = (low + high) / 2;
    if (f(middle) > target) low = middle;
    else high = middle;
  }
  return high;
}

/** How many standard errors a t interval reaches to each side. */
export function reachOf(level: number, df = Infinity): number {
  return df > ENDLESS_DF ? normalQuantile((1 + level) / 2) : solveFalling((t) => fTail(t * t, 1, df), 1 - level);
}
