// Commands that repeat a fit or a selection.

import { once } from "node:events";
import { GlmmError, type OptionTable } from "@glmm-select/core";
import { CLASS_OPTIONS, partCoefficients } from "@glmm-select/model";
import { BOOTSTRAP_OPTIONS, FIT_MANY_OPTIONS, SPLIT_TEST_OPTIONS, STABILITY_OPTIONS } from "@glmm-select/resampling";
import { type Command, InvalidArgumentError, Option } from "commander";
import {
  type BootstrapOptions,
  bootstrap,
  type FitManyOptions,
  fitMany,
  type ResponseFit,
  type RunOptions,
  type SplitTestOptions,
  type StabilityOptions,
  splitTest,
  stability,
} from "glmm-select";
import { type Analysis, addAnalysis, show, tableOf } from "../analysis.js";
import { type CsvCell, type CsvColumn, formatCsv } from "../csv.js";
import { awaitProgress } from "../estimate.js";
import { type ExecutorFlags, executorFlags, withExecutor } from "../executor.js";
import { fitFlags } from "../flags/inference.js";
import { selectionFlags } from "../flags/selection.js";
import { flagsOf } from "../flags/table.js";
import { modulesAmong } from "../modules.js";
import { note, print } from "../terminal.js";

/** About how many plain fits a selection, or a fit by another likelihood, takes. */
const HEAVY = 30;
const RIVAL_COLUMNS = ["family", "zeroFormula", "dispersionFormula", "residual"] as const;

/** Calls `work` with the library's options for these flags, for a job of about `fits` fits. */
async function repeat<Options extends RunOptions & { readonly likelihood?: unknown }, T>(
  { data, flags }: Pick<Analysis<Options & ExecutorFlags>, "data" | "flags">,
  fits: number,
  work: (options: Options) => Promise<T>,
): Promise<T> {
  return withExecutor(flags, { fits: fits * (flags.likelihood ? HEAVY : 1), rows: data.rowCount }, (options) =>
    awaitProgress((onProgress) => work({ ...options, ...modulesAmong(options), onProgress } as unknown as Options)),
  );
}

async function runBootstrap(analysis: Analysis<BootstrapOptions & ExecutorFlags>): Promise<void> {
  const { formula, data, flags, json } = analysis;
  const result = await repeat(analysis, flags.runs ?? 1000, (options: BootstrapOptions) =>
    bootstrap(formula, data, options),
  );
  const { method, cluster, level, runs, failed, intervals } = result;
  show(json, result, [
    `Percentile intervals of level ${level}, from ${runs - failed} ${method === "cluster" ? `draws of ${cluster ?? "rows"}` : "parametric runs"}`,
    ...tableOf(intervals, ["term", "estimate", "se", "lower", "upper"]),
  ]);
}

async function runStability(analysis: Analysis<StabilityOptions & ExecutorFlags>): Promise<void> {
  const { formula, data, flags, json } = analysis;
  const result = await repeat(analysis, HEAVY * (flags.runs ?? 100), (options: StabilityOptions) =>
    stability(formula, data, options),
  );
  const { runs, failed, cluster, frequencies, rivals } = result;
  show(json, result, [
    `How often each term was chosen, on ${runs - failed} subsamples of ${cluster ?? "the rows"}`,
    ...tableOf(
      frequencies.toSorted((a, b) => b.frequency - a.frequency),
      ["part", "group", "term", "frequency"],
      3,
    ),
    ...(rivals ? ["", ...tableOf(rivals, [...RIVAL_COLUMNS, "frequency"], RIVAL_COLUMNS.length)] : []),
  ]);
}

async function runSplitTest(analysis: Analysis<SplitTestOptions & ExecutorFlags>): Promise<void> {
  const { formula, data, flags, json } = analysis;
  const result = await repeat(analysis, HEAVY * (flags.runs ?? 1), (options: SplitTestOptions) =>
    splitTest(formula, data, options),
  );
  const { runs, cluster, terms, splits } = result;
  const [only] = runs === 1 ? splits : [];
  show(json, { ...result, warnings: [...result.warnings, ...(only?.warnings ?? [])] }, [
    `Chosen on one part of ${cluster ?? "the rows"} and tested on the other, ${runs === 1 ? "once" : `${runs} times`}`,
    ...(only?.rival ? tableOf([only.rival], RIVAL_COLUMNS, RIVAL_COLUMNS.length) : []),
    ...(only ? [only.formula, ...tableOf(only.fixed, ["term", "estimate", "se", "df", "statistic", "p"])] : []),
    "",
    "Whole terms, adjusted for their number. A term that is not listed has p = 1.",
    ...tableOf(
      terms.filter(({ frequency }) => frequency > 0),
      ["term", "frequency", "p"],
    ),
  ]);
}

const FIT_COLUMNS = ["response", "term", "estimate", "se", "df", "statistic", "p", "converged", "warnings", "error"];

/** A line for each coefficient, or one for the failure. */
function csvOf({ response, model, error }: ResponseFit): string {
  const parts = (model ? partCoefficients(model) : []).flatMap(({ part, coefficients }) =>
    coefficients.map((effect) => ({ ...effect, term: `${part}:${effect.term}` })),
  );
  const notes = [
    model && String(model.converged),
    model?.warnings.map(({ code }) => code).join(" ") ?? "",
    error?.message ?? "",
  ];
  const effects = model
    ? [...model.fixed, ...parts].map((own) => [own.term, own.estimate, own.se, own.df, own.statistic, own.p])
    : [];
  const rows = (effects.length > 0 ? effects : [new Array<CsvCell>(6).fill(null)]).map((cells) => [
    response,
    ...cells,
    ...notes,
  ]);
  const text = formatCsv(FIT_COLUMNS.map((name, j): CsvColumn => [name, rows.map((row) => row[j] ?? null)]));
  return text.slice(text.indexOf("\n") + 1);
}

interface ManyFlags extends FitManyOptions, ExecutorFlags {
  readonly response?: readonly string[];
  readonly matching?: RegExp;
}

async function runMany({ formula, data, flags: given, json }: Analysis<ManyFlags>): Promise<void> {
  const { response = [], matching, ...flags } = given;
  const matches = data.names.filter((name) => matching?.test(name));
  if (matching && matches.length === 0)
    throw new GlmmError("unknown-column", `No column matches ${matching}.`, "Change --matching.");
  const named = [...new Set([...response, ...matches])];
  let [count, failed, isRead] = [0, 0, true];
  process.stdout.once("error", () => {
    isRead = false;
  });
  await repeat({ data, flags }, named.length || data.names.length, async (options: FitManyOptions) => {
    // Rows on the terminal show the progress themselves.
    const onProgress = process.stdout.isTTY ? undefined : options.onProgress;
    for await (const fit of fitMany(formula, data, {
      ...options,
      onProgress,
      responses: named.length > 0 ? named : undefined,
    })) {
      if (count++ === 0 && !json) print(FIT_COLUMNS.join());
      if (fit.error) failed++;
      print(json ? JSON.stringify(fit) : csvOf(fit));
      if (process.stdout.writableNeedDrain) await once(process.stdout, "drain").catch(() => {});
      if (!isRead) break;
    }
  });
  if (failed > 0)
    note(`Warning (failed-runs): ${failed} of ${count} responses could not be fitted. Their rows say why.`);
}

function toPattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch {
    throw new InvalidArgumentError("Give a regular expression, such as ^gene.");
  }
}

export function addResamplingCommands(program: Command): void {
  const subsampling = (table: OptionTable): Option[] => [
    ...flagsOf(table),
    ...fitFlags(),
    ...selectionFlags(),
    ...executorFlags(),
  ];
  const responses = [
    // The flag is repeated, and names one column each time.
    ...flagsOf({ response: FIT_MANY_OPTIONS.responses }),
    new Option("--matching <pattern>", "fit the columns whose names match a regular expression").argParser(toPattern),
    ...flagsOf(FIT_MANY_OPTIONS, ["responses"]),
  ];
  addAnalysis(
    program,
    ["bootstrap", "intervals from refits to resampled data"],
    [...flagsOf(BOOTSTRAP_OPTIONS), ...fitFlags(), ...flagsOf(CLASS_OPTIONS), ...executorFlags()],
    runBootstrap,
  );
  addAnalysis(
    program,
    ["stability", "how often select chooses each term on subsamples of the groups"],
    subsampling(STABILITY_OPTIONS),
    runStability,
  );
  addAnalysis(
    program,
    ["split-test", "select on half of the groups, and test on the other half"],
    subsampling(SPLIT_TEST_OPTIONS),
    runSplitTest,
  );
  addAnalysis(
    program,
    ["fit-many", 'fit "~ x + (1 | g)" to many responses, and stream CSV or JSON lines'],
    [...responses, ...fitFlags(), ...executorFlags()],
    runMany,
  );
}
