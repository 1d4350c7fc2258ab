import type { Table } from "@glmm-select/core";

/** One of our figures beside the one that it should match. */
export interface Comparison {
  readonly what: string;
  readonly ours: number;
  readonly expected: number;
  readonly tolerance: number;
  /** For a figure that need only be as good as that one. */
  readonly better?: "lower" | "higher";
  /** Why the two are known to differ. The row is then held to our own figure in `pinned.json`. */
  readonly gap?: string;
}

/** Every file in `studies` exports a list of these as `checks`. */
export interface Check {
  readonly name: string;
  /** Where the expected figures come from, if not from a paper or its software. */
  readonly against?: string;
  /** The CSV files that `run` receives, without the extension. The check is skipped if one is not found. */
  readonly data?: readonly string[];
  run(...tables: Table[]): readonly Comparison[] | Promise<readonly Comparison[]>;
}

export function holds({ ours, expected, tolerance, better }: Comparison): boolean {
  if (better) return (better === "lower" ? ours - expected : expected - ours) <= tolerance;
  return Math.abs(ours - expected) <= tolerance;
}

/** Whether a known gap is still the size that was pinned. The studies are seeded, so only rounding should move it. */
export function matchesPin({ ours, expected }: Comparison, pinned: number | undefined): boolean {
  return pinned !== undefined && Math.abs(ours - pinned) <= 0.1 * Math.abs(pinned - expected);
}
