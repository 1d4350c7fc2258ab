import type { Command } from "commander";
import { addDemoCommand } from "./demo.js";
import { addEstimatorCommands } from "./estimators.js";
import { addMixtureCommands } from "./mixtures.js";
import { addPredictCommand } from "./predict.js";
import { addUncertaintyCommands } from "./uncertainty.js";

export function addOtherCommands(program: Command): void {
  addPredictCommand(program);
  addUncertaintyCommands(program);
  addMixtureCommands(program);
  addEstimatorCommands(program);
  addDemoCommand(program);
}
