import { GlmmError, indices, listNames } from "@glmm-select/core";
import { fTail, reachOf } from "../distributions.js";
import { tukeyReach, tukeyTail } from "../studentized-range.js";
import type { MeansOptions } from "./options.js";

export type Adjustment = NonNullable<MeansOptions["adjust"]>;

const MOST_PAIRS = 5000;

/** The positions among `labels` of each comparison's two means, the one that is subtracted last. */
export function pairsOf(labels: readonly string[], { compare, control }: MeansOptions): [number, number][] {
  const count = labels.length;
  if (count < 2) {
    throw new GlmmError(
      "invalid-option",
      "There is only one mean to compare.",
      "Name a factor in of, or give a covariate several values with at.",
    );
  }
  if (compare === "consecutive") return indices(count - 1).map((k) => [k + 1, k]);
  if (compare === "control") {
    const base =
      control === undefined
        ? 0
        : labels.indexOf(typeof control === "boolean" ? String(control).toUpperCase() : String(control));
    if (base < 0)
      throw new GlmmError("invalid-option", `control is "${control}".`, `Give one of ${listNames(labels, 20)}.`);
    return indices(count).flatMap((k): [number, number][] => (k === base ? [] : [[k, base]]));
  }
  if ((count * (count - 1)) / 2 > MOST_PAIRS) {
    throw new GlmmError(
      "too-large",
      `${count} means have too many pairs.`,
      "Compare with a control, or within the levels of by.",
    );
  }
  return indices(count).flatMap((first) =>
    indices(count - first - 1, first + 1).map((k): [number, number] => [first, k]),
  );
}

export interface Judged {
  readonly p: number;
  /** How many standard errors the interval reaches to each side. */
  readonly reach: number;
}

/** One family of comparisons among `means` means. Holm's method has no intervals of its own, and takes Bonferroni's. */
export function adjusted(
  tests: readonly { readonly statistic: number; readonly df: number }[],
  adjust: Adjustment,
  means: number,
  level: number,
): Judged[] {
  const reaches = new Map<string, number>();
  const reachAt = (df: number): number => {
    const key = df.toPrecision(6);
    const single = adjust === "holm" ? 1 - (1 - level) / tests.length : level;
    const reach = reaches.get(key) ?? (adjust === "tukey" ? tukeyReach(level, means, df) : reachOf(single, df));
    reaches.set(key, reach);
    return reach;
  };
  const p = tests.map(({ statistic, df }) =>
    adjust === "tukey" && means > 2 ? tukeyTail(statistic, means, df) : fTail(statistic ** 2, 1, df),
  );
  if (adjust === "holm") {
    let floor = 0;
    for (const [rank, k] of indices(p.length)
      .sort((a, b) => p[a] - p[b])
      .entries()) {
      floor = Math.min(1, Math.max(floor, (p.length - rank) * p[k]));
      p[k] = floor;
    }
  }
  return tests.map(({ df }, k) => ({ p: p[k], reach: reachAt(df) }));
}
