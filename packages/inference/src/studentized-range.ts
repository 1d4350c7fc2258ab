// The range of several standard normals over an independent estimate of their sd. Both integrands are smooth and fall
// away on either side, where the trapezoid rule converges geometrically.
import { logGamma, normalCdf } from "@glmm-select/core";
import { reachOf } from "./distributions.js";

/** Beyond this the sd is as good as known. */
const ENDLESS_DF = 1e7;
const STEP = 0.2;

/** P(range > w) = k E[Phi(Z)^(k - 1) - (Phi(Z) - Phi(Z - w))^(k - 1)], written so that a tiny tail keeps its digits. */
function rangeTail(w: number, count: number): number {
  let total = 0;
  for (let z = Math.max(-7, w / 2 - 9); z < w / 2 + 8; z += STEP) {
    const below = normalCdf(z);
    const missed = -Math.expm1((count - 1) * Math.log1p(-Math.min(1, normalCdf(z - w) / below)));
    total += Math.exp((-z * z) / 2) * below ** (count - 1) * missed;
  }
  return (count * total * STEP) / Math.sqrt(2 * Math.PI);
}

/** Tukey's p-value: the chance that the largest of all differences among `count` means has |t| above `t`. */
export function tukeyTail(t: number, count: number, df: number): number {
  const q = Math.SQRT2 * Math.abs(t);
  if (q === Infinity) return 0;
  if (df > ENDLESS_DF) return Math.min(1, rangeTail(q, count));
  // Over u, the log of the estimated sd, outward from the integrand's peak.
  const logFront = Math.LN2 + (df / 2) * Math.log(df / 2) - logGamma(df / 2);
  const term = (u: number): number =>
    Math.exp(logFront + df * (u - Math.exp(2 * u) / 2)) * rangeTail(q * Math.exp(u), count);
  const [peak, step] = [-Math.log1p((t * t) / df) / 2, Math.min(0.1, 0.5 / Math.sqrt(df))];
  let total = term(peak);
  for (const direction of [-step, step]) {
    for (let k = 1, last = Infinity; last > 1e-11 * total; k++) {
      last = term(peak + k * direction);
      total += last;
    }
  }
  return Math.min(1, total * step);
}

/** How many standard errors Tukey's simultaneous intervals reach to each side. */
export function tukeyReach(level: number, count: number, df: number): number {
  if (count <= 2) return reachOf(level, df);
  const gap = (t: number): number => Math.log(tukeyTail(t, count, df) / (1 - level));
  // The secant method, from the reach of one interval and Bonferroni's.
  let [a, b] = [reachOf(level, df), reachOf(1 - (2 * (1 - level)) / (count * (count - 1)), df)];
  let [atA, atB] = [gap(a), gap(b)];
  for (let k = 0; k < 50 && Math.abs(atB) > 1e-9 && atA !== atB; k++) {
    [a, b] = [b, b - (atB * (b - a)) / (atB - atA)];
    [atA, atB] = [atB, gap(b)];
  }
  return b;
}
