import { readTable } from "@glmm-select/io";
import type { Command, Option } from "commander";
import { type Data, fit, type Model, type SelectOptions, select, summary } from "glmm-select";
import { likelihoodFlags } from "../flags/likelihood.js";
import { modelFlags } from "../flags/model.js";
import { selectionFlags } from "../flags/selection.js";
import { noteWarnings, print, withProgress } from "../terminal.js";

type Estimator = (formula: string, data: Data, options: SelectOptions) => Model;

interface Flags extends SelectOptions {
  readonly json?: boolean;
}

function addModelCommand(command: Command, flags: readonly Option[], estimator: Estimator): void {
  command.argument("<data>", "a CSV file").argument("<formula>", 'such as "y ~ x + (x | group)"');
  for (const flag of flags) command.addOption(flag);
  command.option("--json", "print the model as JSON");
  command.action(async (path: string, formula: string, { json, ...options }: Flags) => {
    const data = await readTable(path);
    const model = withProgress((onProgress) => estimator(formula, data, { ...options, onProgress }));
    print(json ? JSON.stringify(model) : summary(model, { warnings: false }));
    noteWarnings(model.warnings);
  });
}

export function addModelCommands(program: Command): void {
  const fitFlags = (): Option[] => [...modelFlags(), ...likelihoodFlags()];
  const selecting = program.command("select").description("find which terms of a formula belong, and fit them");
  addModelCommand(selecting, [...fitFlags(), ...selectionFlags()], select);
  addModelCommand(program.command("fit").description("fit a formula as it is written"), fitFlags(), fit);
}
