// Terms such as ar1(0 + factor(time) | g), which have an effect for each time point.

import type { Warning } from "@glmm-select/core";
import { GlmmError, indices, listNames, warning } from "@glmm-select/core";
import type { Design, RandomDesign } from "@glmm-select/formula";

/** An autoregressive term has one effect for each level of one factor. A slope in time is another model. */
export function requireTimePoints({ terms, group }: RandomDesign): void {
  const [{ variables = [], factors = [] } = {}] = terms;
  if (terms.length === 1 && variables.length === 1 && factors.length === 1) return;
  const last = terms.at(-1);
  const time = last?.factors[0] ?? `factor(${last?.variables[0] ?? "time"})`;
  const cause = "ar1() needs the time points as one factor, with no intercept.";
  throw new GlmmError("invalid-term", cause, `Write ar1(0 + ${time} | ${group}).`);
}

/** The levels are taken as equally spaced, which their labels may belie. */
export function spacingWarnings({ terms, points: used }: RandomDesign, { levels }: Design): Warning[] {
  const time = terms[0]?.factors[0];
  const points = levels.get(time) ?? [];
  const times = points.map((point) => Number(/-?\d+(\.\d+)?$/.exec(point)?.[0]));
  const steps = used?.positions ?? indices(times.length);
  const gaps = times.slice(1).map((value, k) => (value - times[k]) / (steps[k + 1] - steps[k]));
  if (!gaps.some((gap) => Math.abs(gap - gaps[0]) > 1e-6 * Math.abs(gaps[0]))) return [];
  const message = `ar1() takes the levels of "${time}" as equally spaced and in this order: ${listNames(points, 12)}.`;
  return [warning("level-order", message)];
}

/** The numbers that label the time points of an ou() term. */
export function timesOf({ points, group }: RandomDesign): number[] {
  const times = points?.labels.map(Number) ?? [Number.NaN];
  if (times.every((time, k) => time > (times[k - 1] ?? -Infinity))) return times;
  throw new GlmmError("invalid-term", "ou() needs one numeric time.", `Write ou(time | ${group}).`);
}
