import type { Command } from "commander";
import { addInferenceCommands } from "./inference.js";
import { addResamplingCommands } from "./resampling.js";
import { addWorkerCommand } from "./worker.js";

export function addUncertaintyCommands(program: Command): void {
  addInferenceCommands(program);
  addResamplingCommands(program);
  addWorkerCommand(program);
}
