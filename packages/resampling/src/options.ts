// The options of the functions that repeat a fit, beside those of `fit` or `select`, and the options of the executors.
import {
  choiceOption,
  customOption,
  GlmmError,
  listOption,
  numberOption,
  type Option,
  parseNumber,
  refuseValue,
  textOption,
} from "@glmm-select/core";
import { TEST_OPTIONS } from "@glmm-select/inference";
import { levelOf } from "@glmm-select/model";
import type { Executor } from "./executor.js";

const MOST_THREADS = 1024;

function executorOption(): Option<Executor> {
  return customOption(null, (name, value) => {
    if (typeof (value as Executor | null)?.open === "function") return;
    throw new GlmmError("invalid-option", `${name} is not an executor.`, "Use threads() from @glmm-select/workers.");
  });
}

function runsOption(help: string): Option<number> {
  return numberOption(help, { least: 1, isWhole: true });
}

function arrayOption<T>(help: string, value: string): Option<readonly T[]> {
  return customOption(listOption(help, value).flag, (name, given) => {
    if (!Array.isArray(given)) refuseValue(name, given, `Give a list: each is a ${value}.`);
  });
}

export const RUN_OPTIONS = {
  /** Where the fits run. By default, on the calling thread. */
  executor: executorOption(),
};

const CLUSTER_OPTIONS = {
  /** The column whose levels are the independent units. By default, the grouping factor that holds all the others. */
  cluster: textOption("the independent units (default: the outermost grouping factor)", "column"),
};

/** @internal */
export const BOOTSTRAP_OPTIONS = {
  /** How many resamples. Default 1000. */
  runs: runsOption("how many resamples (default 1000)"),
  /** Draw responses from the fit (the default, unless `cluster` is given), or draw whole clusters. */
  method: choiceOption("what is drawn (default parametric)", ["parametric", "cluster"]),
  ...CLUSTER_OPTIONS,
  /** The coverage of the intervals. Default 0.95. */
  level: customOption<number>(
    { help: "the intervals' coverage (default 0.95)", value: "number", parse: parseNumber },
    (_name, level) => void levelOf({ level: level as number }),
  ),
};

/** @internal */
export const STABILITY_OPTIONS = {
  /** How many subsamples. Default 100. */
  runs: runsOption("how many subsamples (default 100)"),
  /** The share of the clusters that each selection sees. Default 0.5. */
  fraction: customOption<number>(
    { help: "the share of the clusters that each selection sees (default 0.5)", value: "number", parse: parseNumber },
    (name, value) => {
      if (!(typeof value === "number" && value > 0 && value < 1))
        refuseValue(name, value, "Give a number between 0 and 1.");
    },
  ),
  ...CLUSTER_OPTIONS,
};

/** @internal */
export const SPLIT_TEST_OPTIONS = {
  ...STABILITY_OPTIONS,
  /** How many splits. Default 1. */
  runs: runsOption("how many splits (default 1)"),
  ...TEST_OPTIONS,
};

/** @internal */
export const FIT_MANY_OPTIONS = {
  /** The columns to fit. By default, every numeric one that the formula and the options do not name. */
  responses: arrayOption<string>(
    "a column to fit (default: every numeric one that the formula does not name)",
    "column",
  ),
  ...TEST_OPTIONS,
};

// The executors' tables are here so that the command can offer their flags without loading threads or Redis.

/** The argument of `threads`. @internal */
export const THREAD_OPTIONS = {
  /** The most threads to run at once. By default, one for each core. */
  threads: numberOption("threads (default: every core)", { least: 1, most: MOST_THREADS, isWhole: true }),
};

const CONNECTION_OPTIONS = {
  /** Workers serve the one queue of this name. Default "glmm-select". */
  name: customOption<string>({ help: "the queue's name (default glmm-select)", value: "name" }, (_name, value) => {
    if (typeof value === "string" && /^[\w.-]+$/.test(value)) return;
    refuseValue("The queue's name", value, "Use letters, digits, dots and dashes.");
  }),
  /** How long to wait for a Redis that does not answer. Default 30. */
  patienceSeconds: numberOption("how long to wait for a silent Redis (default 30)", { least: 1, most: 86_400 }),
};

/** @internal */
export const QUEUE_OPTIONS = {
  ...CONNECTION_OPTIONS,
  /** How many threads, over all machines, to keep supplied. Default 64. */
  concurrency: numberOption("how many of the workers' threads to keep supplied (default 64)", {
    least: 1,
    isWhole: true,
  }),
};

/** @internal */
export const WORKER_OPTIONS = {
  /** Where the fits run. Use threads: a fit on the calling thread would keep the worker from renewing its locks. */
  executor: executorOption(),
  ...CONNECTION_OPTIONS,
  /** The only modules that a job may have this worker import, spelled as the job spells them. None by default. */
  allow: arrayOption<string | { readonly href: string }>(
    "a module that a run may have this worker import; repeat for more",
    "module",
  ),
  /** How long a worker may be silent before another takes over its batches. Default 15. */
  lockSeconds: numberOption("the silence after which another worker takes over (default 15)", {
    least: 1,
    most: 999_999,
  }),
  /** Hears of faults that the worker outlives, such as a dropped connection. */
  onError: customOption<(error: Error) => void>(null, (name, value) => {
    if (typeof value !== "function") refuseValue(name, value, "Give a function.");
  }),
};
