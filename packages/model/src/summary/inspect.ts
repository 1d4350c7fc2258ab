import type { Model } from "../model.js";
import { describeModel } from "./summary.js";

/** What `console.log` shows of a model: its summary, without the tests, which take time. Text cannot steer a terminal. */
export function inspectModel(model: Model): string {
  const warnings = model.warnings.map(({ code, message }) => `Warning (${code}): ${message}`);
  const spell = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return [...describeModel(model), ...(warnings.length > 0 ? ["", ...warnings] : [])]
    .map((line) => line.replace(/\s*\n\s*/g, " ").replace(/[\p{Cc}\p{Bidi_Control}]/gu, spell))
    .join("\n");
}
