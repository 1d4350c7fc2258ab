import type { Command } from "commander";
import { addCheckCommand } from "./check.js";
import { addDemoCommand } from "./demo.js";
import { addEstimatorCommands } from "./estimators.js";
import { addInferenceCommands } from "./inference.js";
import { addMixtureCommands } from "./mixtures.js";
import { addPredictCommand } from "./predict.js";
import { addResamplingCommands } from "./resampling.js";
import { addWorkerCommand } from "./worker.js";

export function addOtherCommands(program: Command): void {
  addPredictCommand(program);
  addCheckCommand(program);
  addInferenceCommands(program);
  addResamplingCommands(program);
  addWorkerCommand(program);
  addMixtureCommands(program);
  addEstimatorCommands(program);
  addDemoCommand(program);
}
