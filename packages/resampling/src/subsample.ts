import type { OptionsOf, Warning } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { SELECT_OPTIONS, type SelectOptions } from "@glmm-select/selection";
import { type Attempt, survivors } from "./failure.js";
import type { Portable } from "./modules.js";
import { SPLIT_TEST_OPTIONS, STABILITY_OPTIONS } from "./options.js";
import { checkRunOptions, createJob, type RunOptions, replicate } from "./run.js";
import type { Candidate, Candidates, Split, SplitResult } from "./tasks/subsample.js";

export interface StabilityOptions extends Portable<SelectOptions>, RunOptions, OptionsOf<typeof STABILITY_OPTIONS> {}

export interface SplitTestOptions extends Portable<SelectOptions>, RunOptions, OptionsOf<typeof SPLIT_TEST_OPTIONS> {}

interface Subsamples {
  readonly formula: string;
  readonly cluster: string | null;
  readonly fraction: number;
  readonly runs: number;
  readonly failed: number;
  readonly warnings: readonly Warning[];
}

export interface Stability extends Subsamples {
  /** The share of the runs that chose each candidate. */
  readonly frequencies: readonly (Candidate & { readonly frequency: number })[];
}

export interface SplitTest extends Subsamples {
  /** Every fixed candidate. `p` controls the family-wise error over them all, and is 1 for one never chosen. */
  readonly terms: readonly { readonly term: string; readonly frequency: number; readonly p: number }[];
  /** Each run that succeeded, with unadjusted tests. */
  readonly splits: readonly Split[];
}

async function subsample<T>(
  task: string,
  formula: string,
  data: Data,
  { runs, fraction = 0.5, cluster, test, ...rest }: SplitTestOptions & { readonly runs: number },
): Promise<{ common: Subsamples; candidates: readonly Candidate[]; values: T[] }> {
  const job = createJob(task, formula, data, rest, { fraction, cluster, test });
  const [head, attempts] = await replicate<Candidates, Attempt<T>>(job, runs, rest);
  const { values, failed, warnings } = survivors(attempts);
  const common = { formula, cluster: head.cluster, fraction, runs, failed, warnings: [...head.warnings, ...warnings] };
  return { common, candidates: head.candidates, values };
}

/** How often `select` chooses each term on random parts of the clusters (Meinshausen and Bühlmann 2010). */
export async function stability(formula: string, data: Data, options: StabilityOptions = {}): Promise<Stability> {
  checkRunOptions("stability", options, SELECT_OPTIONS, STABILITY_OPTIONS);
  const { common, candidates, values } = await subsample<number[]>("stability", formula, data, {
    ...options,
    runs: options.runs ?? 100,
  });
  const frequencyOf = (k: number): number => values.filter((chosen) => chosen.includes(k)).length / values.length;
  return { ...common, frequencies: candidates.map((candidate, k) => ({ ...candidate, frequency: frequencyOf(k) })) };
}

/**
 * Chooses on one part of the clusters and tests on the other. Each split's p-values are multiplied by the number of
 * terms that it tested, and several splits give twice their median (Meinshausen, Meier and Bühlmann 2009).
 */
export async function splitTest(formula: string, data: Data, options: SplitTestOptions = {}): Promise<SplitTest> {
  checkRunOptions("splitTest", options, SELECT_OPTIONS, SPLIT_TEST_OPTIONS);
  const { runs = 1 } = options;
  const { common, candidates, values } = await subsample<SplitResult>("split", formula, data, { ...options, runs });
  const terms = candidates.flatMap(({ term, part }, k) => {
    if (part === "random") return [];
    const adjusted = values.flatMap(({ split, positions }) =>
      positions.includes(k) ? split.terms[positions.indexOf(k)].p * positions.length : [],
    );
    // A split that failed, or did not choose the term, counts as p = 1.
    const median = adjusted.sort((a, b) => a - b)[Math.ceil(runs / 2) - 1] ?? 1;
    return { term, frequency: adjusted.length / values.length, p: Math.min(1, runs === 1 ? median : 2 * median) };
  });
  return { ...common, terms, splits: values.map(({ split }) => split) };
}
