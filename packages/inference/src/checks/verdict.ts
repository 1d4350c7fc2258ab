import type { Warning } from "@glmm-select/core";

export type CheckCode =
  | "overdispersion"
  | "excess-zeros"
  | "heavy-tails"
  | "unequal-variance"
  | "serial-correlation"
  | "missing-slope"
  | "within-between"
  | "nonlinear"
  | "laplace-bias";

export interface Check {
  readonly code: CheckCode;
  /** The size of the departure, on the scale that `message` names. */
  readonly statistic: number;
  /** Allowing for the number of terms that were looked at. Null for a check that is no test. */
  readonly p: number | null;
  /** Whether the departure is both clear and large enough to matter. */
  readonly flagged: boolean;
  /** The finding, and if it is flagged the remedy. */
  readonly message: string;
}

export interface ModelChecks {
  /** Those that apply to the model. */
  readonly checks: readonly Check[];
  /** One for each flagged check. */
  readonly warnings: readonly Warning[];
}

/** Eight tests at this level raise a false alarm on fewer than one sound fit in ten. */
export const LEVEL = 0.01;

export interface Finding {
  readonly statistic: number;
  readonly p: number;
  readonly isLarge: boolean;
}

export function isClear({ p, isLarge }: Finding): boolean {
  return isLarge && p < LEVEL;
}

/** The findings with Bonferroni's allowance for their number: those that are flagged first, then the clearest. */
export function ranked<F extends Finding>(findings: readonly F[]): F[] {
  const measured = findings.filter(({ statistic, p }) => Number.isFinite(statistic + p));
  return measured
    .toSorted((a, b) => a.p - b.p || Math.abs(b.statistic) - Math.abs(a.statistic))
    .map((finding) => ({ ...finding, p: Math.min(1, finding.p * measured.length) }))
    .sort((a, b) => Number(isClear(b)) - Number(isClear(a)));
}

export function verdict(code: CheckCode, finding: Finding, passed: string, failed: string): Check | null {
  const { statistic, p } = finding;
  if (!Number.isFinite(statistic + p)) return null;
  const flagged = isClear(finding);
  return { code, statistic, p, flagged, message: flagged ? failed : passed };
}

export function rounded(value: number): string {
  return Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(Math.abs(value) < 1 ? 2 : 3)));
}
