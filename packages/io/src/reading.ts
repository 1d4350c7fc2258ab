import { GlmmError, listNames, suggestName, type Warning, warning } from "@glmm-select/core";
import type { ReadOptions } from "./options.js";

export type Decode = (bytes: Uint8Array) => string;

/** One call of `readTable`. */
export interface Reading {
  readonly options: ReadOptions;
  /** What has been guessed or left out so far. */
  readonly warnings: Warning[];
  /** Encodings beyond the web's standard ones, where the platform has any. */
  readonly otherDecoder?: (encoding: string) => Promise<Decode | undefined>;
}

/** The one of a file's `parts` that the option `sheet` names, or else the first of the `likely` ones. */
export function choosePart<Part extends { readonly name: string }>(
  what: string,
  parts: readonly Part[],
  likely: readonly Part[],
  { options: { sheet }, warnings }: Reading,
): Part {
  const names = (own: readonly Part[]): string[] => own.map(({ name }) => name);
  if (sheet !== undefined) {
    const found = parts.find(({ name }) => name === String(sheet)) ?? parts[Number(sheet) - 1];
    if (found) return found;
    throw new GlmmError("invalid-option", `There is no ${what} "${sheet}".`, suggestName(String(sheet), names(parts)));
  }
  if (likely.length > 1) {
    const message = `Read the ${what} "${likely[0].name}", and not ${listNames(names(likely.slice(1)))}. --sheet sets this.`;
    warnings.push(warning("several-sheets", message));
  }
  return likely[0] ?? parts[0];
}
