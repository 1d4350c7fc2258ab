import type { Command } from "commander";

export function addMixtureCommands(_program: Command): void {}
