import { type TestOptions, testFixed } from "@glmm-select/inference";
import type { ReadOptions } from "@glmm-select/io";
import { describeModel, extendModel } from "@glmm-select/model";
import type { Command, Option } from "commander";
import type { Model, SelectOptions } from "glmm-select";
import { estimate, isPlainFit } from "../estimate.js";
import { fitFlags, testFlag } from "../flags/inference.js";
import { splitReaderFlags } from "../flags/reader.js";
import { selectionFlags } from "../flags/selection.js";
import { readData, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { escapeWithin, noteWarnings, print } from "../terminal.js";

interface Flags extends SelectOptions, ReadOptions, Outputs, TestOptions {
  readonly json?: boolean;
}

/** Names are escaped before the layout, which keeps its columns aligned and its lines its own. */
async function describe(model: Model, isPlain: boolean): Promise<string> {
  const fields = escapeWithin({ ...model, formula: model.formula.replace(/\s*\n\s*/g, " ") });
  const escaped = extendModel(model, fields);
  return isPlain
    ? describeModel(escaped).join("\n")
    : (await import("glmm-select")).summary(escaped, { warnings: false });
}

function addModelCommand(command: Command, flags: readonly Option[], selects: boolean): void {
  takeData(command, [...flags, testFlag(), ...outputFlags()]).argument("<formula>", 'such as "y ~ x + (x | group)"');
  command.action(async (path: string, formula: string, given: Flags) => {
    const [reading, { json, save, report, plots, test, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const data = await readData(path, reading);
    const model = await estimate(formula, data, options, selects);
    const { warnings: _warnings, ...tests } = testFixed(model, { test });
    const tested = extendModel(model, tests);
    print(json ? JSON.stringify(tested) : await describe(tested, !selects && isPlainFit(options)));
    noteWarnings(model.warnings);
    await writeOutputs(model, { save, report, plots });
  });
}

export function addModelCommands(program: Command): void {
  const selecting = program.command("select").description("find which terms of a formula belong, and fit them");
  addModelCommand(selecting, [...fitFlags(), ...selectionFlags()], true);
  addModelCommand(program.command("fit").description("fit a formula as it is written"), fitFlags(), false);
}
