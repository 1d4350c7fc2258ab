#!/usr/bin/env node
import { createRequire } from "node:module";
import { isGlmmError } from "@glmm-select/core";
import { Command, CommanderError } from "commander";
import { addModelCommands } from "./commands/model.js";
import { escapeLines, note } from "./terminal.js";

const BAD_INPUT = 2;

const { version } = createRequire(import.meta.url)("../package.json") as { version: string };
const program = new Command("glmm-select")
  .description("Select and fit generalized linear mixed models.")
  .version(version)
  .configureOutput({ outputError: (text, write) => write(escapeLines(text)) })
  .exitOverride();
addModelCommands(program);
// The other commands load the whole library.
if (!["fit", "select"].includes(process.argv[2])) (await import("./commands/others.js")).addOtherCommands(program);

// A reader such as `head` may close the pipe once it has enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  else if (isGlmmError(error)) {
    note(`Error (${error.code}): ${error.message}`);
    process.exitCode = BAD_INPUT;
  } else throw error;
}
