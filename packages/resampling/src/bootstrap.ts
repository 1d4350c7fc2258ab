import { GlmmError, type OptionsOf, sum, type Warning, warning } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import type { Interval } from "@glmm-select/inference";
import { CLASS_OPTIONS, FIT_OPTIONS, type FitOptions, levelOf } from "@glmm-select/model";
import { type Attempt, survivors } from "./failure.js";
import type { Portable } from "./modules.js";
import { BOOTSTRAP_OPTIONS } from "./options.js";
import { checkRunOptions, createJob, type RunOptions, replicate } from "./run.js";
import type { Original, Replicate } from "./tasks/bootstrap.js";

/** The options of `bootstrap`, with those of `fit`. */
export interface BootstrapOptions
  extends Portable<FitOptions>,
    RunOptions,
    OptionsOf<typeof BOOTSTRAP_OPTIONS>,
    OptionsOf<typeof CLASS_OPTIONS> {}

/** The result of `bootstrap`. */
export interface Bootstrap {
  /** The model that was refitted. */
  readonly formula: string;
  /** What was drawn: responses from the fit, or whole clusters. */
  readonly method: "parametric" | "cluster";
  /** The column whose levels were drawn. Null for single rows, and for the parametric method. */
  readonly cluster: string | null;
  /** The intervals' coverage. */
  readonly level: number;
  /** The number of resamples, with those that failed. */
  readonly runs: number;
  /** How many could not be fitted, and were left out. */
  readonly failed: number;
  /** Percentile intervals, with the standard deviation of the replicates. */
  readonly intervals: readonly (Interval & { readonly se: number | null })[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** The order statistic (n + 1) share, interpolated (Davison and Hinkley 1997). */
function percentile(sorted: Float64Array, share: number): number {
  const position = Math.min(sorted.length - 1, Math.max(0, (sorted.length + 1) * share - 1));
  const below = Math.floor(position);
  return sorted[below] + (position - below) * (sorted[Math.ceil(position)] - sorted[below]);
}

function summarize(values: readonly number[], level: number): Record<"se" | "lower" | "upper", number | null> {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  if (sorted.length < 2) return { se: null, lower: null, upper: null };
  const mean = sum(sorted) / sorted.length;
  const se = Math.sqrt(sum(sorted.map((value) => (value - mean) ** 2)) / (sorted.length - 1));
  return { se, lower: percentile(sorted, (1 - level) / 2), upper: percentile(sorted, (1 + level) / 2) };
}

/** Fits `formula`, and gives every parameter an interval from refits to resampled data. */
export async function bootstrap(formula: string, data: Data, options: BootstrapOptions = {}): Promise<Bootstrap> {
  checkRunOptions("bootstrap", options, [...FIT_OPTIONS, ...Object.keys(CLASS_OPTIONS)], BOOTSTRAP_OPTIONS);
  const {
    runs = 1000,
    cluster,
    method = cluster === undefined ? "parametric" : "cluster",
    level: _level,
    ...rest
  } = options;
  const level = levelOf(options);
  if (method === "parametric" && cluster !== undefined) {
    throw new GlmmError("invalid-option", "The parametric bootstrap draws no clusters.", 'Set method to "cluster".');
  }
  const job = createJob("bootstrap", formula, data, rest, { method, cluster });
  const [original, attempts] = await replicate<Original, Attempt<Replicate>>(job, runs, rest);
  const { values: replicates, failed, warnings } = survivors(attempts);
  const separated = replicates.filter(({ isSeparated }) => isSeparated).length;
  if (separated > 0) {
    const message = `In ${separated} runs some estimates have no finite value, so a limit far from zero means no limit.`;
    warnings.push(warning("separation", message));
  }
  if (((replicates.length + 1) * (1 - level)) / 2 < 1 - 1e-9) {
    warnings.push(
      warning("few-runs", `${replicates.length} runs cannot reach the level ${level}, so the intervals are too short.`),
    );
  }
  const intervals = original.parameters.map((parameter, j) => {
    const own = replicates.map(({ values }) => values[j]);
    return { ...parameter, ...summarize(own, level) };
  });
  return {
    formula,
    method,
    cluster: original.cluster,
    level,
    runs,
    failed,
    intervals,
    warnings: [...original.warnings, ...warnings],
  };
}
