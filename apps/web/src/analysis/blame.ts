import type { Failure } from "../messages.js";
import { type Analysis, estimationTable, type Given, givenIn, TABLES } from "./settings.js";

/** Refusals of a combination of things, which no one field explains. */
const GENERAL = ["invalid-option", "unknown-option", "unsupported", "too-large"];

/** The option that a refusal is about, or else "formula", or "run" where it is about neither. */
export function blame({ code, reason, hint }: Failure, { command, formula, settings }: Analysis): string {
  if (code === null) return "run";
  const given = givenIn({ ...estimationTable(command), ...TABLES.showing }, settings);
  const quoted = Array.from(reason.matchAll(/"([^"]+)"/g), ([, text]) => text);
  const foreign = quoted.filter((text) => !formula.includes(text));
  const byValue = given.find(
    ({ setting }) => typeof setting === "string" && foreign.some((own) => setting.includes(own)),
  );
  if (code === "invalid-response") return "family";
  if (!GENERAL.includes(code)) return byValue?.name ?? "formula";
  // Most refusals mention the family, which is seldom the thing to change.
  const namedIn = (text: string): Given | undefined => given.findLast(({ name }) => text.split(/\W+/).includes(name));
  return (namedIn(reason) ?? byValue ?? namedIn(hint))?.name ?? "run";
}
