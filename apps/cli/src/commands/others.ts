import type { Command } from "commander";
import { groupCommands, withExample } from "../help.js";
import { addCheckCommand } from "./check.js";
import { addDemoCommand } from "./demo.js";
import { addEstimatorCommands } from "./estimators.js";
import { addInferenceCommands } from "./inference.js";
import { addMeansCommand } from "./means.js";
import { addMixtureCommands } from "./mixtures.js";
import { addPredictCommand } from "./predict.js";
import { addResamplingCommands } from "./resampling.js";
import { addWorkerCommand } from "./worker.js";

export function addOtherCommands(program: Command): void {
  const first = program.commands.length;
  addPredictCommand(program);
  addMeansCommand(program);
  addCheckCommand(program);
  addInferenceCommands(program);
  addResamplingCommands(program);
  addWorkerCommand(program);
  addMixtureCommands(program);
  addEstimatorCommands(program);
  addDemoCommand(program);
  program.commands.slice(first).forEach(withExample);
  groupCommands(program);
}
