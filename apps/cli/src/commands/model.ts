import type { ReadOptions } from "@glmm-select/io";
import { extendModel } from "@glmm-select/model";
import type { Command, Option } from "commander";
import { type Data, fit, type Model, type SelectOptions, select, summary } from "glmm-select";
import { likelihoodFlags } from "../flags/likelihood.js";
import { modelFlags } from "../flags/model.js";
import { splitReaderFlags } from "../flags/reader.js";
import { selectionFlags } from "../flags/selection.js";
import { readData, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { escapeWithin, noteWarnings, print, withProgress } from "../terminal.js";

type Estimator = (formula: string, data: Data, options: SelectOptions) => Model;

interface Flags extends SelectOptions, ReadOptions, Outputs {
  readonly json?: boolean;
}

/** Names are escaped before the layout, which keeps its columns aligned and its lines its own. */
function describe(model: Model): string {
  const fields = escapeWithin({ ...model, formula: model.formula.replace(/\s*\n\s*/g, " ") });
  return summary(extendModel(model, fields), { warnings: false });
}

function addModelCommand(command: Command, flags: readonly Option[], estimator: Estimator): void {
  takeData(command, [...flags, ...outputFlags()]).argument("<formula>", 'such as "y ~ x + (x | group)"');
  command.action(async (path: string, formula: string, given: Flags) => {
    const [reading, { json, save, report, plots, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const data = await readData(path, reading);
    const model = withProgress((onProgress) => estimator(formula, data, { ...options, onProgress }));
    print(json ? JSON.stringify(model) : describe(model));
    noteWarnings(model.warnings);
    await writeOutputs(model, { save, report, plots });
  });
}

export function addModelCommands(program: Command): void {
  const fitFlags = (): Option[] => [...modelFlags(), ...likelihoodFlags()];
  const selecting = program.command("select").description("find which terms of a formula belong, and fit them");
  addModelCommand(selecting, [...fitFlags(), ...selectionFlags()], select);
  addModelCommand(program.command("fit").description("fit a formula as it is written"), fitFlags(), fit);
}
