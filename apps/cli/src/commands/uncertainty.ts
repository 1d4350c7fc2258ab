import type { Command } from "commander";

export function addUncertaintyCommands(_program: Command): void {}
