import { listNames, type Warning, warning } from "@glmm-select/core";
import { isPlainNumber } from "../table/strays.js";

const DATE =
  /^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|\p{L}{3,9})[-/. ]\d{2,4}|\p{L}{3,9} \d\d?, \d{4})(?:$|[T ]\d)/u;

/** Levels that are probably one level typed in two ways. */
export function similarLevels(name: string, levels: readonly string[]): Warning[] {
  const first = new Map<string, string>();
  const pairs: string[] = [];
  for (const level of levels) {
    const key = level
      .normalize("NFKC")
      .toLowerCase()
      .replace(/\s|\.$/g, "");
    const twin = first.get(key);
    if (twin === undefined) first.set(key, level);
    else pairs.push(`"${twin}" and "${level}"`);
  }
  if (pairs.length === 0) return [];
  const shown = pairs.slice(0, 3).join("; ") + (pairs.length > 3 ? `; ${pairs.length - 3} more` : "");
  const message = `"${name}" has levels that differ only by case, spaces or a full stop, and count as different: ${shown}.`;
  return [warning("similar-levels", message)];
}

/** Dates or numbers that became a factor only because they are text. */
export function unlikelyFactor(name: string, levels: readonly string[]): Warning[] {
  const areDates = levels.every((level) => DATE.test(level));
  if (levels.length < 3 || !(areDates || levels.every(isPlainNumber))) return [];
  const [what, convert] = areDates ? ["dates", "as.Date"] : ["numbers as text", "as.numeric"];
  const message = `"${name}" holds ${what} (${listNames(levels, 2)}) and enters as a factor. Write ${convert}(${name}) for a trend, or factor(${name}) to confirm.`;
  return [warning("unlikely-factor", message)];
}
