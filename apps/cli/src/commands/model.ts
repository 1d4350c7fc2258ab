import { basename } from "node:path";
import { ratioNameOf, type TestOptions } from "@glmm-select/inference";
import type { ReadOptions } from "@glmm-select/io";

import type { Command, Option } from "commander";
import type { SelectOptions } from "glmm-select";
import { checked, estimate, isPlainFit } from "../estimate.js";
import { exponentiateFlag, fitFlags, testFlag } from "../flags/inference.js";
import { classFlags } from "../flags/model.js";
import { splitReaderFlags } from "../flags/reader.js";
import { selectionFlags } from "../flags/selection.js";
import { withExample } from "../help.js";
import { readData, takeData } from "../input.js";
import { checkOutputs, type Outputs, outputFlags, writeOutputs } from "../output.js";
import { showModel } from "../show.js";
import { note } from "../terminal.js";

interface Flags extends SelectOptions, ReadOptions, Outputs, TestOptions {
  readonly json?: boolean;
  readonly exponentiate?: boolean;
}

function addModelCommand(command: Command, flags: readonly Option[], selects: boolean): void {
  takeData(withExample(command), [
    ...flags,
    ...classFlags(),
    testFlag(),
    exponentiateFlag(),
    ...outputFlags(),
  ]).argument("<formula>", 'such as "y ~ x + (x | group)"');
  command.action(async (path: string, formula: string, given: Flags) => {
    const [reading, { json, save, report, plots, test, exponentiate, ...options }] = splitReaderFlags(given);
    checkOutputs({ save, report, plots }, path);
    const data = await readData(path, reading);
    const found = await estimate(formula, data, options, selects);
    const model = selects ? found : checked(found);
    // A selection, however long it took, is not lost for want of ratios.
    const hasRatios = exponentiate && (!selects || ratioNameOf(model) !== null);
    if (exponentiate && !hasRatios) note(`Warning (unsupported): the ${model.link} link has no ratios to show.`);

    await showModel(model, { json, test, exponentiate: hasRatios, isPlain: !selects && isPlainFit(options) });
    const showing = { test, exponentiate: hasRatios, dataName: path === "-" ? undefined : basename(path) };
    await writeOutputs(model, { save, report, plots }, showing);
  });
}

export function addModelCommands(program: Command): void {
  const selecting = program.command("select").description("find which terms of a formula belong, and fit them");
  addModelCommand(selecting, [...fitFlags(), ...selectionFlags()], true);
  addModelCommand(program.command("fit").description("fit a formula as it is written"), fitFlags(), false);
}
