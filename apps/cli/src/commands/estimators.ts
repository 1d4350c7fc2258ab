import type { Table } from "@glmm-select/core";
import { GEE_OPTIONS, MOMENT_OPTIONS } from "@glmm-select/estimating-equations";
import { GRAPH_OPTIONS } from "@glmm-select/graphs";
import type { ReadOptions } from "@glmm-select/io";
import { formatNumber, formatTable } from "@glmm-select/model";
import { type Command, Option } from "commander";
import {
  fitMoments,
  type GeeModel,
  type GeeOptions,
  type Graph,
  type GraphOptions,
  gee,
  importance,
  type MomentModel,
  type MomentOptions,
  selectGraph,
} from "glmm-select";
import { numberFlag } from "../flags/kinds.js";
import { splitReaderFlags } from "../flags/reader.js";
import { flagsOf } from "../flags/table.js";
import { readData, readModel, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { showModel } from "../show.js";
import { escapeWithin, noteWarnings, print, withProgress } from "../terminal.js";

type Flags<Own> = Own & ReadOptions & Outputs & { readonly json?: boolean };

function addModelCommand<Own extends object>(
  command: Command,
  flags: readonly Option[],
  estimate: (formula: string, data: Table, options: Own) => GeeModel | MomentModel,
): void {
  takeData(command, [...flags, ...outputFlags()]).argument("<formula>", "the response and its terms");
  command.action(async (path: string, formula: string, given: Flags<object>) => {
    const [reading, { json, save, report, plots, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const model = estimate(formula, await readData(path, reading), options as Own);
    await showModel(model, { json });
    await writeOutputs(model, { save, report, plots });
  });
}

function describeGraph({ variables, nobs, edges, lambda, threshold, tuning }: Graph): string {
  const level = (name: "lambda" | "threshold", value: number): string =>
    `${name} ${formatNumber(value)}${tuning?.[name].length ? " (cross-validated)" : ""}`;
  const rows = edges.map(({ from, to, partialCorrelation }) => [from, to, partialCorrelation.toFixed(3)]);
  return [
    `${edges.length} edges among ${variables.length} variables, from ${nobs} rows`,
    `${level("lambda", lambda)}, ${level("threshold", threshold)}`,
    ...(rows.length > 0 ? ["", ...formatTable([["from", "to", "partial correlation"], ...rows], 2)] : []),
  ].join("\n");
}

function addGraphCommand(program: Command): void {
  const command = program.command("graph").description("find which columns depend on each other, given the rest");
  takeData(command, [
    ...flagsOf(GRAPH_OPTIONS),
    new Option("--json", "print the graph as JSON"),
    new Option("--report <file>", "write an HTML page that draws the graph"),
  ]).action(async (path: string, given: Flags<GraphOptions>) => {
    const [reading, { json, report, ...options }] = splitReaderFlags(given);
    checkOutputs({ report }, path);
    const data = await readData(path, reading);
    const graph = withProgress((onProgress) => selectGraph(data, { ...options, onProgress }));
    print(json ? JSON.stringify(graph) : describeGraph(escapeWithin({ ...graph, precision: [], covariance: [] })));
    noteWarnings(graph.warnings);
    await writeOutputs(graph, { report });
  });
}

function addImportanceCommand(program: Command): void {
  const command = program.command("importance").description("rank the tokens behind a saved model's hash() terms");
  takeData(command.argument("<model>", "a file that --save wrote"), [
    numberFlag("--top <number>", "how many tokens to list").default(20),
    new Option("--json", "print the ranking as JSON"),
  ]).action(async (modelPath: string, path: string, given: Flags<{ top: number }>) => {
    const [reading, { json, top }] = splitReaderFlags(given);
    const tokens = importance(await readModel(modelPath), await readData(path, reading), { top });
    const rows = escapeWithin(tokens).map((own) => [own.term, own.token, formatNumber(own.importance)]);
    print(json ? JSON.stringify({ tokens }) : formatTable([["term", "token", "importance"], ...rows], 2).join("\n"));
  });
}

export function addEstimatorCommands(program: Command): void {
  addModelCommand<GeeOptions>(
    program.command("gee").description("fit population averages by generalized estimating equations"),
    flagsOf(GEE_OPTIONS).map((flag) => flag.makeOptionMandatory(flag.long === "--cluster")),
    (formula, data, options) => withProgress((onProgress) => gee(formula, data, { ...options, onProgress })),
  );
  addModelCommand<MomentOptions>(
    program.command("moments").description("estimate variance components without a likelihood"),
    flagsOf(MOMENT_OPTIONS),
    fitMoments,
  );
  addGraphCommand(program);
  addImportanceCommand(program);
}
