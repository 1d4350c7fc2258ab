import type { ReadOptions } from "@glmm-select/io";
import { componentsOption } from "@glmm-select/model";
import { type Command, Option } from "commander";
import { type ClusterOptions, cluster, type DropoutOptions, dropout, summary } from "glmm-select";
import { numberFlag, repeatedFlag } from "../flags/kinds.js";
import { splitReaderFlags } from "../flags/reader.js";
import { flagsOf } from "../flags/table.js";
import { readData, takeData } from "../input.js";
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
    ...flagsOf({
      components: componentsOption("the number of clusters, or auto (default): 1 to 3, by penalized expected deviance"),
    }),
    numberFlag("--draws <number>", "the draws kept from each of two chains (default 1000)"),
    numberFlag("--burn-in <number>", "the sweeps before the first draw (default 1000)"),
    numberFlag("--thin <number>", "the sweeps from one draw to the next (default 10)"),
    numberFlag("--seed <number>", "fixes the draws"),
    ...outputFlags().filter(({ long }) => long !== "--save"),
  ]).action(async (path: string, given: Shared & ClusterOptions & { marker: string[] }) => {
    const [reading, { json, report, plots, marker, ...options }] = splitReaderFlags(given);
    checkOutputs({ report, plots }, path);
    const data = await readData(path, reading);
    const result = withProgress((onProgress) => cluster(marker, data, { ...options, onProgress }));
    print(json ? JSON.stringify(result) : summary(escapeWithin(result), { warnings: false }));
    noteWarnings(result.warnings);
    await writeOutputs(result, { report, plots });
  });
}

function addDropoutCommand(program: Command): void {
  const command = program
    .command("dropout")
    .description("fit a linear mixed model whose missed visits are informative");
  takeData(command, [
    new Option("--time <column>", "orders each subject's planned visits").makeOptionMandatory(),
    new Option("--attendance <formula>", 'the terms of the logit of attending, such as "~ treat" (default "~ 1")'),
    new Option("--monotone", "a subject who misses a visit has left for good"),
    new Option("--widths <list>", "the flexible densities' smoothness (default 0.5,0.25,0.1), or none").argParser(
      (text) => (text === "none" ? [] : text.split(",").map(Number)),
    ),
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
  addDropoutCommand(program);
}
