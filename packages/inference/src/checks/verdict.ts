import type { Warning } from "@glmm-select/core";

/** The name of a check, which is also the code of its warning. */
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

/** One way to mend a failed check, as a change that a program can make. */
export interface Remedy {
  /** Options of `fit` or `select` to set. */
  readonly options?: {
    readonly family?: string;
    readonly likelihood?: string;
    readonly dispersionFormula?: string;
    readonly residual?: string;
  };
  /** The test to use in place of the default. It leaves the model as it is. */
  readonly test?: "robust";
  /** Random slopes to add to the formula. */
  readonly slopes?: { readonly group: string; readonly terms: readonly string[] };
  /** A fixed term to add to the formula. */
  readonly term?: string;
  /** A fixed term of the formula, and the curve to write in its place. */
  readonly curve?: { readonly term: string; readonly replacement: string };
}

export function familyRemedies(families: readonly string[]): Remedy[] {
  return families.map((family) => ({ options: { family } }));
}

/** The verdict of one check. */
export interface Check {
  /** Which check it is. */
  readonly code: CheckCode;
  /** The size of the departure, on the scale that `message` names. */
  readonly statistic: number;
  /** Allowing for the number of terms that were looked at. Null for a check that is no test. */
  readonly p: number | null;
  /** Whether the departure is both clear and large enough to matter. */
  readonly flagged: boolean;
  /** The finding, and if it is flagged the remedy. */
  readonly message: string;
  /** If it is flagged, those of the message's remedies that need nothing more from the user. Each is an alternative. */
  readonly remedies?: readonly Remedy[];
}

/** What `checkModel` returns. */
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

export function verdict(
  code: CheckCode,
  finding: Finding,
  passed: string,
  failed: string,
  remedies: readonly Remedy[] = [],
): Check | null {
  const { statistic, p } = finding;
  if (!Number.isFinite(statistic + p)) return null;
  const flagged = isClear(finding);
  return { code, statistic, p, flagged, ...(flagged ? { message: failed, remedies } : { message: passed }) };
}

export function rounded(value: number): string {
  return Math.abs(value) >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(Math.abs(value) < 1 ? 2 : 3)));
}
