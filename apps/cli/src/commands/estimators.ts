import type { Command } from "commander";

export function addEstimatorCommands(_program: Command): void {}
