import { CHECK_OPTIONS } from "@glmm-select/inference";
import { rememberData } from "@glmm-select/model";
import type { Command } from "commander";
import { type CheckOptions, checkModel, type FitOptions } from "glmm-select";
import { type Analysis, addAnalysis, tableOf } from "../analysis.js";
import { estimate } from "../estimate.js";
import { fitFlags } from "../flags/inference.js";
import { flagsOf } from "../flags/table.js";
import { escapeControls, noteWarnings, print } from "../terminal.js";

async function runCheck({ formula, data, flags, json }: Analysis<FitOptions & CheckOptions>): Promise<void> {
  const { time, ...options } = flags;
  const model = rememberData(await estimate(formula, data, options), data);
  const { checks, warnings } = checkModel(model, { time });
  const doubts = model.warnings.filter(({ code }) => !checks.some((check) => check.code === code));
  const rows = checks.map(({ code, flagged, statistic, p }) => ({
    check: code,
    verdict: flagged ? "flagged" : "ok",
    statistic,
    p,
  }));
  const lines = [
    ...tableOf(rows, ["check", "verdict", "statistic", "p"], 2),
    "",
    ...(warnings.length === 0 ? ["No check finds a fault."] : []),
    ...warnings.map(({ code, message }) => escapeControls(`${code}: ${message}`)),
  ];
  const text = checks.length > 0 ? lines.join("\n") : "No check applies to this model.";
  print(json ? JSON.stringify({ checks, warnings: [...doubts, ...warnings] }) : text);
  noteWarnings(doubts);
}

export function addCheckCommand(program: Command): void {
  addAnalysis(
    program,
    ["check", "fit, and check the model against its data"],
    [...fitFlags(), ...flagsOf(CHECK_OPTIONS)],
    runCheck,
  );
}
