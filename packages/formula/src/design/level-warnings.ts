import { listNames, type Warning, warning } from "@glmm-select/core";
import { isPlainNumber } from "../table/strays.js";

const DATE =
  /^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|\p{L}{3,9})[-/. ]\d{2,4}|\p{L}{3,9} \d\d?, \d{4})(?:$|[T ]\d)/u;

/** Terminal colours, and the tags and stars of HTML and Markdown, which come along when text is pasted. */
const MARKUP = /\p{Cc}\[[\d;]*m|<\/?[a-z]{1,10}>|\*\*|\p{Cf}/gu;
const QUANTITY = /^(\p{Sc}?)\s?-?\d[\d.,]{0,20}\s?([\p{L}\p{Sc}°/]{0,8})$/u;

/** A label without what a typist varies. */
function plainSpelling(level: string): string {
  if (/^[1-9]\d*$/.test(level)) return level;
  return level
    .normalize("NFKC")
    .toLowerCase()
    .replace(MARKUP, "")
    .replace(/\s|\.$/g, "")
    .replace(/^0+(?=\d+$)|(?<=^-?\d*\.\d*[1-9])0+$/, "");
}

/** Levels that are probably one level typed in two ways. */
export function similarLevels(name: string, levels: readonly string[]): Warning[] {
  const first = new Map<string, string>();
  const pairs: string[] = [];
  for (const level of levels) {
    const key = plainSpelling(level);
    const twin = first.get(key);
    if (twin === undefined) first.set(key, level);
    else pairs.push(`"${twin.slice(0, 60)}" and "${level.slice(0, 60)}"`);
  }
  if (pairs.length === 0) return [];
  const shown = pairs.slice(0, 3).join("; ") + (pairs.length > 3 ? `; ${pairs.length - 3} more` : "");
  const message = `"${name}" has levels that differ only by case, spaces, a full stop, zeros or markup, and count as different: ${shown}.`;
  return [warning("similar-levels", message)];
}

/** Dates or numbers that became a factor only because they are text. */
export function unlikelyFactor(name: string, levels: readonly string[]): Warning[] {
  const units = new Set(levels.map((level) => QUANTITY.exec(level)?.slice(1).join("")));
  if (levels.length >= 3 && units.size === 1 && [...units][0]) {
    const message = `"${name}" holds numbers with units (${listNames(levels, 2)}) and enters as a factor. Remove the units for a trend, or write factor(${name}) to confirm.`;
    return [warning("unlikely-factor", message)];
  }
  const areDates = levels.every((level) => DATE.test(level));
  if (levels.length < 3 || !(areDates || levels.every(isPlainNumber))) return [];
  const [what, convert] = areDates ? ["dates", "as.Date"] : ["numbers as text", "as.numeric"];
  const message = `"${name}" holds ${what} (${listNames(levels, 2)}) and enters as a factor. Write ${convert}(${name}) for a trend, or factor(${name}) to confirm.`;
  return [warning("unlikely-factor", message)];
}

const MISSING_WORD = /^(?:#?n\/a|nan|null|<na>|\\n|\.|\?|-|#null!|undefined|-9{2,})$/i;
const SUMMARY_WORD = /^(?:.+ )?(?:sub-?)?total:?$/i;
/** Beyond this many levels, a fixed factor is nearly always an identifier. */
const MANY_LEVELS = 100;

/** Levels that are probably gaps, or rows of subtotals. */
export function suspectLevels(name: string, levels: readonly string[]): Warning[] {
  const [gaps, sums] = [MISSING_WORD, SUMMARY_WORD].map((word) =>
    levels.filter((level) => word.test(level.slice(0, 100))),
  );
  const found: Warning[] = [];
  if (gaps.length > 0) {
    const message = `"${name}" has the level "${gaps[0]}", which is fitted like any other. If it marks a missing value, give --missing="${gaps[0]}".`;
    found.push(warning("missing-code", message));
  }
  if (sums.length > 0 && sums.length < levels.length) {
    const message = `"${name}" has levels that look like summaries (${listNames(sums, 3)}), and their rows are fitted as observations.`;
    found.push(warning("summary-rows", message));
  }
  return found;
}

export function manyLevels(name: string, levels: readonly string[]): Warning[] {
  if (levels.length <= MANY_LEVELS || name.endsWith(")")) return [];
  const message = `"${name}" enters as a factor of ${levels.length} levels, each with its own coefficient, which is slow. If it labels groups, write (1 | ${name}).`;
  return [warning("many-levels", message)];
}
