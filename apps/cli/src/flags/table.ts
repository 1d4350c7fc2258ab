// The library's tables of options as flags. Commander turns each flag's kebab case back into the option's name.
import { readFileSync } from "node:fs";
import { type Flag, isGlmmError, type OptionTable } from "@glmm-select/core";
import { InvalidArgumentError, Option } from "commander";

function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8").replace(/^\uFEFF/, ""));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "It is not JSON." : "It cannot be read.";
    throw new InvalidArgumentError(`${cause} Give a file such as { "name": { "covariance": [[1, 0.5], [0.5, 1]] } }.`);
  }
}

function flagsFor(name: string, { help, value, choices, isOn, isValueOptional, parse }: Flag): Option[] {
  const word = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  // With neither a switch nor its negation, the library's default holds.
  if (isOn) return [new Option(`--${word}`).hideHelp(), new Option(`--no-${word}`, help)];
  if (value === undefined) return [new Option(`--${word}`, help)];
  const flag = new Option(
    `--${word} ${isValueOptional ? `[${value}]` : `<${value}>`}`,
    choices ? `${help}: ${choices.join(", ")}` : help,
  );
  // The library takes what a file holds, and never reads one.
  if (value === "file") return [flag.argParser(readJson)];
  if (!parse) return [flag];
  return [
    flag.argParser((text, earlier) => {
      try {
        return parse(text, earlier as never);
      } catch (error) {
        throw isGlmmError(error) ? new InvalidArgumentError(error.hint) : error;
      }
    }),
  ];
}

/** The flags of a table's options, less those named. */
export function flagsOf(table: OptionTable, without: readonly string[] = []): Option[] {
  return Object.entries(table).flatMap(([name, { flag }]) =>
    flag && !without.includes(name) ? flagsFor(name, flag) : [],
  );
}
