#!/usr/bin/env node
import { createRequire } from "node:module";
import { GlmmError, isGlmmError } from "@glmm-select/core";
import { Command, CommanderError } from "commander";
import { addModelCommands } from "./commands/model.js";
import { escapeLines, noteError, outputFailure, withoutSecrets } from "./terminal.js";

const BAD_INPUT = 2;

/** Commander would take --json in "--save --json" for the name of a file. */
function refuseFlagsAsValues({ options }: Command): void {
  for (const [k, word] of process.argv.entries()) {
    const next = process.argv[k + 1] ?? "";
    if (!/^--[a-z]/i.test(next) || !options.some(({ long, required }) => required && long === word)) continue;
    const cause = `${word} needs a value, but ${next.split("=")[0]} follows it.`;
    throw new GlmmError("invalid-option", cause, `Give one. If it starts with two dashes, write ${word}=VALUE.`);
  }
}

function fail(error: GlmmError): void {
  noteError(error);
  process.exitCode = BAD_INPUT;
}

const { version } = createRequire(import.meta.url)("../package.json") as { version: string };
const program = new Command("glmm-select")
  .description("Select and fit generalized linear mixed models.")
  .version(version)
  .configureOutput({ outputError: (text, write) => write(escapeLines(withoutSecrets(text))) })
  .hook("preAction", (_, command) => refuseFlagsAsValues(command))
  .exitOverride();
addModelCommands(program);
// The other commands load the whole library.
if (!["fit", "select"].includes(process.argv[2])) (await import("./commands/others.js")).addOtherCommands(program);

// A reader such as `head` may close the pipe once it has enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") fail(outputFailure(error));
});
// A warning that cannot be shown must not cost the result.
process.stderr.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode ||= error.exitCode === 0 ? 0 : BAD_INPUT;
  else if (isGlmmError(error)) fail(error);
  else throw error;
}
