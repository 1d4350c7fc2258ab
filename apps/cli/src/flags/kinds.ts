// The library's options as flags. Commander turns each flag's kebab case into the option's name.
import { InvalidArgumentError, Option } from "commander";

function toNumber(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a number.");
}

export function numberFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser(toNumber);
}

export function repeatedFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] = []) => [...earlier, text]);
}

/** A flag and its negation. With neither, the library's default holds. */
export function switchFlags(name: string, description: string): Option[] {
  return [new Option(`--${name}`).hideHelp(), new Option(`--no-${name}`, description)];
}
