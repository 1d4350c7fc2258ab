import { type Column, GlmmError, type Table, type Warning } from "@glmm-select/core";
import { type ReadOptions, readTable } from "@glmm-select/io";
import { predictSurvival, SURVIVAL_OPTIONS, stateOf } from "@glmm-select/model";
import { type Command, Option } from "commander";
import { type Model, type PredictOptions, predict, predictProbabilities, predictWithErrors } from "glmm-select";
import { type CsvCell, type CsvColumn, formatCsv } from "../csv.js";
import { repeatedFlag } from "../flags/kinds.js";
import { splitReaderFlags } from "../flags/reader.js";
import { flagsOf } from "../flags/table.js";
import { readModel, sourceOf, takeData } from "../input.js";
import { noteWarnings, print } from "../terminal.js";

interface Scoring extends PredictOptions {
  readonly probabilities?: boolean;
  readonly se?: boolean;
  readonly times?: readonly number[];
}

interface Flags extends Scoring, ReadOptions {
  readonly json?: boolean;
  readonly with?: readonly string[];
}

/** A value label is no text that the file could be read as again. */
function isMadeOfNumbers(column: Column): boolean {
  return column.kind !== "factor" || (column.numbers !== undefined && !column.isDeclared);
}

/** The columns that were text in the fit, though a few new rows, such as a lone "007", might pass for numbers. */
function labelColumns(model: Model, table: Table): string[] {
  const { factors, random } = stateOf(model).recipe;
  const groups = random.flatMap(({ groupVariables, levels }) =>
    groupVariables.map((variable, k) => ({
      variable,
      levels: levels.map((level) => level.split(/(?<!\\):/)[k] ?? ""),
    })),
  );
  // The library itself matches numbers that are spelled as numbers usually are.
  const isText = (level: string): boolean => !/^(?:-?\d+(?:\.\d*[1-9]0*)?|TRUE|FALSE)$/.test(level);
  return [...factors, ...groups]
    .filter(({ levels }) => levels.some(isText))
    .map(({ variable }) => variable.replace(/^(?:as\.)?factor\((.*)\)$/, "$1").replace(/^`(.*)`$/, "$1"))
    .filter((name) => table.has(name) && isMadeOfNumbers(table.column(name)));
}

function cellsOf(column: Column): CsvCell[] {
  return column.kind === "factor"
    ? Array.from(column.codes, (code) => column.levels[code] ?? null)
    : [...column.values];
}

/** The result for --json, and as columns. Unordered categories have no mean, so they always get probabilities. */
function score(
  model: Model,
  data: Table,
  { probabilities: isAsked, se: hasErrors, times, scale, ...options }: Scoring,
): { result: object; columns: CsvColumn[] } {
  const { family, responseLevels } = stateOf(model);
  const onWarning = (doubt: Warning): void => noteWarnings([doubt]);
  if (times) {
    if (isAsked || hasErrors || scale)
      throw new GlmmError(
        "invalid-option",
        "--times gives survival alone.",
        "Remove --se, --scale and --probabilities.",
      );
    const survival = predictSurvival(model, data, { ...options, times, onWarning });
    return {
      result: { times, survival },
      columns: times.map((time, k) => [`S(${time})`, survival.map((row) => row?.[k] ?? null)]),
    };
  }
  if (hasErrors) {
    if (isAsked) throw new GlmmError("unsupported", "Probabilities have no standard errors.", "Remove --se.");
    const found = predictWithErrors(model, data, { scale, ...options, onWarning });
    const [predictions, se] = (["estimate", "se"] as const).map((field) => found.map((row) => row?.[field] ?? null));
    return {
      result: { predictions, se },
      columns: [
        ["prediction", predictions],
        ["se", se],
      ],
    };
  }
  if (!isAsked && family.sets !== "categories") {
    const predictions = predict(model, data, { scale, ...options, onWarning });
    return { result: { predictions }, columns: [["prediction", predictions]] };
  }
  if (scale !== undefined && scale !== "response") {
    throw new GlmmError("invalid-option", "Probabilities are on the response's scale.", "Remove --scale.");
  }
  const probabilities = predictProbabilities(model, data, { ...options, onWarning });
  const columns = (responseLevels ?? ["0", "1"]).map(
    (label): CsvColumn => [`P(${label})`, probabilities.map((row) => row?.[label] ?? null)],
  );
  return { result: { probabilities }, columns };
}

async function runPredict(modelPath: string, dataPath: string, given: Flags): Promise<void> {
  const [reading, { json, with: copied = [], ...options }] = splitReaderFlags(given);
  if (json && copied.length > 0) throw new GlmmError("invalid-option", "--with adds CSV columns.", "Remove --json.");
  const model = await readModel(modelPath);
  const source = await sourceOf(dataPath);
  const asText = (names: readonly string[]): Promise<Table> =>
    readTable(source, { ...reading, text: [...(reading.text ?? []), ...names] });
  const first = await asText([]);
  noteWarnings(first.warnings);
  const labels = labelColumns(model, first);
  const data = labels.length > 0 ? await asText(labels) : first;
  const { result, columns } = score(model, data, options);
  if (json) return print(JSON.stringify(result));
  const verbatim = copied.length > 0 ? await asText(copied) : first;
  print(formatCsv([...copied.map((name): CsvColumn => [name, cellsOf(verbatim.column(name))]), ...columns]));
}

export function addPredictCommand(program: Command): void {
  const command = program
    .command("predict")
    .description("score rows with a saved model, and print CSV")
    .argument("<model>", "a file that --save wrote");
  takeData(command, [
    new Option("--scale <name>", "response (default) or link"),
    new Option("--new-groups <rule>", "for groups that the model has not seen: error (default), zero or marginal"),
    new Option("--groups <name>", "fitted (default), or new to treat every group as unseen"),
    new Option("--se", "add the standard error of each prediction"),
    new Option("--probabilities", "the probability of each category of the response"),
    ...flagsOf(SURVIVAL_OPTIONS),
    repeatedFlag("--with <column>", "copy a column of the data into the output"),
    new Option("--json", 'print { "predictions": [...] } or { "probabilities": [...] }'),
  ]).action(runPredict);
}
