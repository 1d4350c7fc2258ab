// The one loop that every path takes, whatever solves its fits.
import { indices, type Reporter } from "@glmm-select/core";

/** @internal */
export function geometricGrid(first: number, ratio: number, count: number): number[] {
  return indices(count).map((k) => first * ratio ** k);
}

export interface PathRules<Lambda, Step> {
  /** The fit at `lambda`, warm from the steps so far. Null ends the path without it. */
  advance(lambda: Lambda, steps: readonly Step[]): Step | null;
  /** Whether the path ends with its latest step. */
  isDone?(steps: readonly Step[]): boolean;
}

/** @internal */
export function followSchedule<Lambda, Step>(
  schedule: readonly Lambda[],
  report: Reporter,
  { advance, isDone }: PathRules<Lambda, Step>,
): Step[] {
  const steps: Step[] = [];
  for (const lambda of schedule) {
    report("path", steps.length, schedule.length);
    const step = advance(lambda, steps);
    if (step === null) break;
    steps.push(step);
    if (isDone?.(steps)) break;
  }
  return steps;
}
