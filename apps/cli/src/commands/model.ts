import type { TestOptions } from "@glmm-select/inference";
import type { ReadOptions } from "@glmm-select/io";
import type { Command, Option } from "commander";
import type { SelectOptions } from "glmm-select";
import { estimate, isPlainFit } from "../estimate.js";
import { fitFlags, testFlag } from "../flags/inference.js";
import { classFlags } from "../flags/model.js";
import { splitReaderFlags } from "../flags/reader.js";
import { selectionFlags } from "../flags/selection.js";
import { readData, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { showModel } from "../show.js";

interface Flags extends SelectOptions, ReadOptions, Outputs, TestOptions {
  readonly json?: boolean;
}

function addModelCommand(command: Command, flags: readonly Option[], selects: boolean): void {
  takeData(command, [...flags, ...classFlags(), testFlag(), ...outputFlags()]).argument(
    "<formula>",
    'such as "y ~ x + (x | group)"',
  );
  command.action(async (path: string, formula: string, given: Flags) => {
    const [reading, { json, save, report, plots, test, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const data = await readData(path, reading);
    const model = await estimate(formula, data, options, selects);
    await showModel(model, { json, test, isPlain: !selects && isPlainFit(options) });
    await writeOutputs(model, { save, report, plots }, { test });
  });
}

export function addModelCommands(program: Command): void {
  const selecting = program.command("select").description("find which terms of a formula belong, and fit them");
  addModelCommand(selecting, [...fitFlags(), ...selectionFlags()], true);
  addModelCommand(program.command("fit").description("fit a formula as it is written"), fitFlags(), false);
}
