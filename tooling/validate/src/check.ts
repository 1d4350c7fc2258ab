import type { Table } from "@glmm-select/core";

/** One of our figures beside the published one. */
export interface Comparison {
  readonly what: string;
  readonly ours: number;
  readonly published: number;
  readonly tolerance: number;
  /** For a figure that need only be as good as the published one. */
  readonly better?: "lower" | "higher";
  /** Why the two are known to differ. The row is then reported as a gap and does not fail the run. */
  readonly gap?: string;
}

/** Every file in `studies` exports a list of these as `checks`. */
export interface Check {
  readonly name: string;
  /** The CSV files that `run` receives, without the extension. The check is skipped if one is not found. */
  readonly data?: readonly string[];
  run(...tables: Table[]): readonly Comparison[] | Promise<readonly Comparison[]>;
}

export function holds({ ours, published, tolerance, better }: Comparison): boolean {
  if (better) return (better === "lower" ? ours - published : published - ours) <= tolerance;
  return Math.abs(ours - published) <= tolerance;
}
