import type { ReadOptions } from "@glmm-select/io";
import { CLUSTER_OPTIONS, DROPOUT_OPTIONS } from "@glmm-select/mixtures";
import { type Command, Option } from "commander";
import {
  type ClusterOptions,
  classify,
  cluster,
  type DropoutOptions,
  dropout,
  loadClustering,
  summary,
} from "glmm-select";
import { type CsvColumn, formatCsv } from "../csv.js";
import { repeatedFlag } from "../flags/kinds.js";
import { splitReaderFlags } from "../flags/reader.js";
import { flagsOf } from "../flags/table.js";
import { readData, readSaved, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { showModel } from "../show.js";
import { escapeWithin, noteWarnings, print, withProgress } from "../terminal.js";

type Shared = ReadOptions & Outputs & { readonly json?: boolean };

function addClusterCommand(program: Command): void {
  const command = program.command("cluster").description("sort subjects into clusters by several longitudinal markers");
  takeData(command, [
    repeatedFlag(
      "--marker <model>",
      'such as "poisson: y ~ time + (time | id)"; repeat for more',
    ).makeOptionMandatory(),
    ...flagsOf(CLUSTER_OPTIONS),
    ...outputFlags(),
  ]).action(async (path: string, given: Shared & ClusterOptions & { marker: string[] }) => {
    const [reading, { json, save, report, plots, marker, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const data = await readData(path, reading);
    const result = withProgress((onProgress) => cluster(marker, data, { ...options, onProgress }));
    print(json ? JSON.stringify(result) : summary(escapeWithin(result), { warnings: false }));
    noteWarnings(result.warnings);
    await writeOutputs(result, { save, report, plots });
  });
}

function addClassifyCommand(program: Command): void {
  const command = program
    .command("classify")
    .description("sort new subjects into saved clusters, and print CSV")
    .argument("<clusters>", "a file that cluster --save wrote");
  takeData(command, [new Option("--json", "print the membership as JSON")]).action(
    async (saved: string, path: string, given: Shared) => {
      const [reading, { json }] = splitReaderFlags(given);
      const found = classify(loadClustering(await readSaved(saved)), await readData(path, reading));
      if (json) return print(JSON.stringify(found));
      const { group, levels, likeliest, uncertain, probabilities } = found;
      print(
        formatCsv([
          [group, [...levels]],
          ["cluster", likeliest.map((k) => k + 1)],
          ["uncertain", uncertain.map(String)],
          ...probabilities[0].map((_, k): CsvColumn => [`P(${k + 1})`, probabilities.map((row) => row[k])]),
        ]),
      );
    },
  );
}

function addDropoutCommand(program: Command): void {
  const command = program
    .command("dropout")
    .description("fit a linear mixed model whose missed visits are informative");
  takeData(command, [
    ...flagsOf(DROPOUT_OPTIONS).map((flag) => flag.makeOptionMandatory(flag.long === "--time")),
    ...outputFlags(),
  ])
    .argument("<formula>", 'such as "y ~ time + (1 | id)"')
    .action(async (path: string, formula: string, given: Shared & DropoutOptions) => {
      const [reading, { json, save, report, plots, ...options }] = splitReaderFlags(given);
      checkOutputs({ save, report, plots }, path);
      const data = await readData(path, reading);
      const model = withProgress((onProgress) => dropout(formula, data, { ...options, onProgress }));
      await showModel(model, { json });
      await writeOutputs(model, { save, report, plots });
    });
}

export function addMixtureCommands(program: Command): void {
  addClusterCommand(program);
  addClassifyCommand(program);
  addDropoutCommand(program);
}
