// Tests and intervals that need one fit, or two.
import { checkValues, GlmmError } from "@glmm-select/core";
import { EBLUP_OPTIONS, INTERVAL_OPTIONS, PREDICT_INTERVAL_OPTIONS, TERM_OPTIONS } from "@glmm-select/inference";
import { type Command, InvalidArgumentError, Option } from "commander";
import {
  type Contrast,
  compareModels,
  confidenceIntervals,
  type EblupOptions,
  eblup,
  type FitOptions,
  type IntervalOptions,
  type Model,
  type PredictIntervalOptions,
  predictIntervals,
  type TermOptions,
  testContrast,
  testTerms,
  varianceExplained,
} from "glmm-select";
import { type Analysis, addAnalysis, show, tableOf, warned } from "../analysis.js";
import { type CsvColumn, formatCsv } from "../csv.js";
import { estimate } from "../estimate.js";
import { fitFlags, levelFlag, testFlag } from "../flags/inference.js";
import { repeatedFlag } from "../flags/kinds.js";
import { flagsOf } from "../flags/table.js";
import { readData } from "../input.js";
import { withProgress } from "../terminal.js";

function addContrast(text: string, earlier: Contrast[] = []): Contrast[] {
  const pairs = [...`${text},`.matchAll(/\s*(.+?)\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*,/gy)];
  if (pairs.map(([whole]) => whole).join("") !== `${text},`) throw new InvalidArgumentError('Write "a=1, b=-1".');
  return [...earlier, Object.fromEntries(pairs.map(([, name, weight]) => [name, Number(weight)]))];
}

async function runAnova({
  formula,
  data,
  flags,
  json,
}: Analysis<FitOptions & TermOptions & { contrast?: Contrast[]; level?: number }>): Promise<void> {
  const { test, type, contrast, level, ...options } = flags;
  checkValues({ type }, TERM_OPTIONS);
  if (type !== undefined && contrast)
    throw new GlmmError("invalid-option", "--type is for whole terms.", "Remove it, or --contrast.");
  if (level !== undefined && !contrast)
    throw new GlmmError("invalid-option", "--level is for contrasts.", "Add --contrast.");
  const model = await estimate(formula, data, options);
  const joint = ["statistic", "numeratorDf", "df", "p"] as const;
  if (!contrast) {
    const result = testTerms(model, { test, type });
    return show(json, warned(result, model), [
      `Type ${"I".repeat(result.type)} tests, by ${result.test}`,
      ...tableOf(result.terms, ["term", ...joint]),
    ]);
  }
  const result = testContrast(model, contrast, { test, level });
  show(json, warned(result, model), [
    `Contrasts, by ${result.test}`,
    ...tableOf(result.contrasts, ["estimate", "se", "df", "p", "lower", "upper"], 0),
    ...(contrast.length > 1 ? ["", "All at once", ...tableOf([result], joint, 0)] : []),
  ]);
}

async function runCompare({ formula, rest, data, flags, json }: Analysis<FitOptions>): Promise<void> {
  // Only a formula with a known() or graph() term may be given the matrices.
  const formulas = [formula, rest[0]];
  const hasKnown = (own: string): boolean => /\b(known|graph)\s*\(/.test(own);
  const optionsFor = (own: string): FitOptions =>
    hasKnown(own) || !formulas.some(hasKnown) ? flags : { ...flags, matrices: undefined };
  const first = await estimate(formula, data, optionsFor(formula));
  const second = await estimate(rest[0], data, optionsFor(rest[0]));
  const result = compareModels(first, second, { seed: flags.seed });
  show(json, warned(result, first, second), [
    ...tableOf(result.models, ["formula", "df", "logLik", "aic", "bic"]),
    "",
    "Likelihood ratio",
    ...tableOf([result], ["distribution", "statistic", "df", "p"]),
  ]);
}

async function runIntervals({
  formula,
  data,
  flags,
  json,
}: Analysis<FitOptions & IntervalOptions & { term?: string[] }>): Promise<void> {
  const { method, level, term: terms, ...options } = flags;
  const model = await estimate(formula, data, options);
  const result = withProgress((onProgress) => confidenceIntervals(model, { method, level, terms, onProgress }));
  show(json, warned(result, model), [
    `Intervals of level ${result.level}, by ${result.method}`,
    ...tableOf(result.intervals, ["term", "estimate", "lower", "upper"]),
  ]);
}

async function runExplained({ formula, data, flags, json }: Analysis<FitOptions & { level?: number }>): Promise<void> {
  const { level, ...options } = flags;
  const model = await estimate(formula, data, options);
  const result = varianceExplained(model, { level });
  const rows = [
    { share: "marginal R2", estimate: result.marginalR2 },
    { share: "conditional R2", estimate: result.conditionalR2 },
    { share: "ICC", estimate: result.icc, ...result.iccInterval },
    ...result.groups.map(({ group, icc }) => ({ share: `ICC of ${group}`, estimate: icc })),
  ];
  show(json, warned(result, model), tableOf(rows, ["share", "estimate", "lower", "upper"]));
}

function showRows<K extends string>(
  json: boolean,
  model: Model,
  rows: readonly (Readonly<Record<K, number>> | null)[],
  fields: readonly K[],
): void {
  const columns = fields.map((field): CsvColumn => [field, rows.map((row) => row?.[field] ?? null)]);
  show(json, warned({ predictions: rows }, model), [formatCsv(columns)]);
}

async function runEblup({
  formula,
  rest,
  data,
  reading,
  flags,
  json,
}: Analysis<FitOptions & EblupOptions>): Promise<void> {
  const { target, mse, groups, newGroups, ...options } = flags;
  const areas = rest.length > 0 ? await readData(rest[0], { ...reading, rows: undefined }) : data;
  const model = await estimate(formula, data, options);
  showRows(json, model, eblup(model, areas, { target, mse, groups, newGroups }), ["estimate", "mse", "g1", "g2", "g3"]);
}

async function runPredictIntervals(
  analysis: Analysis<FitOptions & Omit<PredictIntervalOptions, "weights">>,
): Promise<void> {
  const { formula, rest, data, reading, flags, json } = analysis;
  const { target, level, mse, groups, newGroups, ...options } = flags;
  const rows = rest.length > 0 ? await readData(rest[0], { ...reading, rows: undefined }) : data;
  const model = await estimate(formula, data, options);
  const numbers = (name: FitOptions["weights"]): Float64Array | undefined => {
    const column = typeof name === "string" && target !== "mean" ? rows.column(name) : undefined;
    return column && "values" in column ? column.values : undefined;
  };
  const [prior, variances] = [numbers(options.weights), numbers(options.residualVariance)];
  const weights = variances?.map((variance, i) => (prior?.[i] ?? 1) / variance) ?? prior;
  const found = predictIntervals(model, rows, { target, level, mse, groups, newGroups, weights, seed: options.seed });
  showRows(json, model, found, ["estimate", "lower", "upper"]);
}

export function addInferenceCommands(program: Command): void {
  const contrast = new Option(
    "--contrast <weights>",
    'such as "a=1, b=-1", in place of the terms; repeat to test several at once',
  );
  addAnalysis(
    program,
    ["anova", "test each whole term, or contrasts"],
    [...fitFlags(), ...flagsOf(TERM_OPTIONS, ["test"]), testFlag(), contrast.argParser(addContrast), levelFlag()],
    runAnova,
  );
  addAnalysis(
    program,
    ["compare", "test two nested formulas by their likelihood ratio"],
    fitFlags(),
    runCompare,
  ).argument("<other>", "the second formula");

  const term = repeatedFlag("--term <name>", "only this parameter; repeat for more");
  addAnalysis(
    program,
    ["intervals", "confidence intervals for the parameters"],
    [...fitFlags(), ...flagsOf(INTERVAL_OPTIONS, ["terms"]), term],
    runIntervals,
  );
  addAnalysis(
    program,
    ["explained", "R squared and the intraclass correlation"],
    [...fitFlags(), levelFlag()],
    runExplained,
  );
  const predicting = [...fitFlags(), ...flagsOf(PREDICT_INTERVAL_OPTIONS)];
  addAnalysis(
    program,
    ["predict-intervals", "fit, and print prediction intervals as CSV"],
    predicting,
    runPredictIntervals,
  ).argument("[rows]", "a file of rows to predict (default: the data)");
  addAnalysis(
    program,
    ["eblup", "fit, and print small-area predictors and their errors as CSV"],
    [...fitFlags(), ...flagsOf(EBLUP_OPTIONS)],
    runEblup,
  ).argument("[areas]", "a file with each area's covariate means (default: the data)");
}
