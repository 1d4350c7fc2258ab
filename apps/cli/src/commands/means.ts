import { checkValues, GlmmError } from "@glmm-select/core";
import { MEANS_OPTIONS, meansSections } from "@glmm-select/inference";
import type { ReadOptions } from "@glmm-select/io";
import { sectionLines } from "@glmm-select/model";
import { type Command, Option } from "commander";
import { type FitOptions, type MarginalMeans, type MeansOptions, type Model, marginalMeans } from "glmm-select";
import { show, warned } from "../analysis.js";
import { type CsvColumn, formatCsv } from "../csv.js";
import { checked, estimate } from "../estimate.js";
import { fitFlags } from "../flags/inference.js";
import { readerFlags, splitReaderFlags } from "../flags/reader.js";
import { flagsOf } from "../flags/table.js";
import { readData, readModel } from "../input.js";
import { checkOutputs, type Outputs, writeOutputs } from "../output.js";
import { escapeWithin } from "../terminal.js";

interface Flags extends FitOptions, MeansOptions, ReadOptions, Omit<Outputs, "save"> {
  readonly json?: boolean;
  readonly csv?: boolean;
}

/** The comparisons if there are any, and otherwise the means. */
function columnsOf({ of, by, slope, means, comparisons }: MarginalMeans): CsvColumn[] {
  const figures = ["estimate", "se", "df", "lower", "upper"] as const;
  if (comparisons.length > 0) {
    const fields = ["label", ...figures, "statistic", "p"] as const;
    return fields.map((field) => [field, comparisons.map((row) => row[field])]);
  }
  const fields = [...figures, ...(slope === null ? [] : (["p"] as const))];
  return [
    ...[...of, ...by].map((name): CsvColumn => [name, means.map(({ levels }) => levels[name])]),
    ...fields.map((field): CsvColumn => [field, means.map((row) => row[field] ?? null)]),
  ];
}

async function modelOf(
  path: string,
  formula: string | undefined,
  options: FitOptions,
  reading: ReadOptions,
): Promise<Model> {
  if (formula !== undefined) return checked(await estimate(formula, await readData(path, reading), options));
  const [idle] = Object.entries({ ...options, ...reading }).find(([, value]) => value !== undefined) ?? [];
  if (idle === undefined) return readModel(path);
  throw new GlmmError(
    "invalid-option",
    `${idle} is for a fit, and there is no formula.`,
    "Give one, or for a saved model leave the option out.",
  );
}

async function runMeans(path: string, formula: string | undefined, given: Flags): Promise<void> {
  const [reading, { json = false, csv, report, plots, ...rest }] = splitReaderFlags(given);
  if (json && csv) throw new GlmmError("invalid-option", "--json and --csv are two formats.", "Give one.");
  const part = (isOwn: boolean): object =>
    Object.fromEntries(Object.entries(rest).filter(([name]) => Object.hasOwn(MEANS_OPTIONS, name) === isOwn));
  checkValues(part(true), MEANS_OPTIONS);
  checkOutputs({ report, plots }, path);
  const model = await modelOf(path, formula, part(false), reading);
  const result = warned(marginalMeans(model, part(true)), model);
  show(json, result, csv ? [formatCsv(columnsOf(result))] : sectionLines(escapeWithin(meansSections(result))).slice(1));
  // The report draws means as it draws a model.
  await writeOutputs(result as unknown as Model, { report, plots });
}

export function addMeansCommand(program: Command): void {
  const command = program
    .command("means")
    .description("marginal means and slopes, and comparisons among them")
    .argument("<data>", "a data file, or without a formula a model that --save wrote")
    .argument("[formula]", 'such as "y ~ arm * visit + (1 | id)"');
  const results = [
    new Option("--json", "print JSON"),
    new Option("--csv", "print the comparisons as CSV, or without --compare the means"),
    new Option("--report <file>", "write the tables and their figure as an HTML page"),
    new Option("--plots <folder>", "write the figure as an SVG file"),
  ].map((flag) => flag.helpGroup("Results:"));
  const fitting = fitFlags().map((flag) => flag.helpGroup("The fit:"));
  for (const flag of [...flagsOf(MEANS_OPTIONS), ...results, ...fitting, ...readerFlags()]) command.addOption(flag);
  command.action(runMeans);
}
