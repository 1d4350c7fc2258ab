import type { OptionsOf, Warning } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { RIVAL_OPTIONS } from "@glmm-select/model";
import { SELECT_OPTIONS } from "@glmm-select/selection";
import type { WholeSelectOptions } from "@glmm-select/workflow";
import { type Attempt, survivors } from "./failure.js";
import type { Portable } from "./modules.js";
import { SPLIT_TEST_OPTIONS, STABILITY_OPTIONS } from "./options.js";
import { checkRunOptions, createJob, type RunOptions, replicate } from "./run.js";
import type { ChosenRival } from "./tasks/model.js";
import type { Candidate, Candidates, Choice, Split, SplitResult } from "./tasks/subsample.js";

/** The options of `stability`, with those of `select`. */
export interface StabilityOptions
  extends Portable<WholeSelectOptions>,
    RunOptions,
    OptionsOf<typeof STABILITY_OPTIONS> {}

/** The options of `splitTest`, with those of `select`. */
export interface SplitTestOptions
  extends Portable<WholeSelectOptions>,
    RunOptions,
    OptionsOf<typeof SPLIT_TEST_OPTIONS> {}

interface Subsamples {
  /** The candidates. */
  readonly formula: string;
  /** The column whose levels were split. Null for single rows. */
  readonly cluster: string | null;
  /** The share of them that each selection saw. */
  readonly fraction: number;
  /** The number of subsamples, with those that failed. */
  readonly runs: number;
  /** How many ended in an error. */
  readonly failed: number;
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** The result of `stability`. */
export interface Stability extends Subsamples {
  /** The share of the runs that chose each candidate. */
  readonly frequencies: readonly (Candidate & { readonly frequency: number })[];
  /** Where families or parts were compared, the share of the runs that chose each, the commonest first. */
  readonly rivals?: readonly (ChosenRival & { readonly frequency: number })[];
}

/** The result of `splitTest`. */
export interface SplitTest extends Subsamples {
  /** Every fixed candidate. `p` controls the family-wise error over them all, and is 1 for one never chosen. */
  readonly terms: readonly { readonly term: string; readonly frequency: number; readonly p: number }[];
  /** Each run that succeeded, with unadjusted tests. */
  readonly splits: readonly Split[];
}

const PASSED = [...SELECT_OPTIONS, ...Object.keys(RIVAL_OPTIONS)];

function rivalFrequencies(choices: readonly Choice[]): Pick<Stability, "rivals"> {
  const keys = choices.map(({ rival }) => JSON.stringify(rival));
  const rivals = choices.flatMap(({ rival }, run) =>
    rival && keys.indexOf(keys[run]) === run
      ? { ...rival, frequency: keys.filter((key) => key === keys[run]).length / keys.length }
      : [],
  );
  return rivals.length > 0 ? { rivals: rivals.sort((a, b) => b.frequency - a.frequency) } : {};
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
  checkRunOptions("stability", options, PASSED, STABILITY_OPTIONS);
  const { common, candidates, values } = await subsample<Choice>("stability", formula, data, {
    ...options,
    runs: options.runs ?? 100,
  });
  const frequencyOf = (k: number): number =>
    values.filter(({ positions }) => positions.includes(k)).length / values.length;
  return {
    ...common,
    frequencies: candidates.map((candidate, k) => ({ ...candidate, frequency: frequencyOf(k) })),
    ...rivalFrequencies(values),
  };
}

/**
 * Chooses on one part of the clusters and tests on the other. Each split's p-values are multiplied by the number of
 * terms that it tested, and several splits give twice their median (Meinshausen, Meier and Bühlmann 2009).
 */
export async function splitTest(formula: string, data: Data, options: SplitTestOptions = {}): Promise<SplitTest> {
  checkRunOptions("splitTest", options, PASSED, SPLIT_TEST_OPTIONS);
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
