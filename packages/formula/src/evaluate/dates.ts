// as.Date(x): days since 1970, from any spelling that the column leaves unambiguous, or from a format.
import { indices, MILLISECONDS_A_DAY } from "@glmm-select/core";
import type { Invocation } from "./invocation.js";
import { numeric, type Value } from "./values.js";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/;
const TIME =
  /(?:t|,?\s+|(?<=[a-z]\d{4}):)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|[a-z]{3,4})?\s*(?:[+-]\d\d(?::?\d\d)?)?$/;
const LONGEST_DATE = 100;

/** Where the year, month and day stand. A saved model holds a position in this list. */
const ORDERS = [
  { year: 0, month: 1, day: 2, format: "%Y-%m-%d" },
  { year: 2, month: 1, day: 0, format: "%d/%m/%Y" },
  { year: 2, month: 0, day: 1, format: "%m/%d/%Y" },
] as const;

function monthOf(text: string): number {
  if (/^\d\d?$/.test(text)) return Number(text);
  return text.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(text)) + 1;
}

/** NaN unless there is such a day. A year of two digits lies from 1969 to 2068, as in R. */
function dayOf(year: string, month: string, day: string): number {
  if (!/^(?:\d\d){1,2}$/.test(year) || !/^\d\d?$/.test(day)) return Number.NaN;
  const century = year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900;
  const date = new Date(0);
  date.setUTCFullYear(century + Number(year), monthOf(month) - 1, Number(day));
  return date.getUTCMonth() === monthOf(month) - 1 ? date.getTime() / MILLISECONDS_A_DAY : Number.NaN;
}

/** The numbers and the month's name in a date, without its weekday, time and punctuation. */
function fieldsOf(text: string): string[] {
  const bare = text.slice(0, LONGEST_DATE).trim().toLowerCase().replace(WEEKDAY, "").replace(TIME, "");
  const packed = /^([12]\d{3})(\d\d)(\d\d)$/.exec(bare);
  return packed?.slice(1) ?? bare.replace(/(?<=\d)(?:st|nd|rd|th)\b(?: of)?/, "").match(/\d+|[a-z]+/g) ?? [];
}

/** The day that `fields` spell under each order. A date that only one order can read is that day under all of them. */
function readings(fields: readonly string[]): number[] {
  const days = ORDERS.map(({ year, month, day }) =>
    fields.length === 3 ? dayOf(fields[year], fields[month], fields[day]) : Number.NaN,
  );
  if (fields[0]?.length === 4 && !Number.isNaN(days[0])) return days.fill(days[0]);
  // Beside a month's name, as in 15-Jan-24, a short year comes last.
  if (fields.some((field) => /[a-z]/.test(field))) return days.fill(Number.isNaN(days[1]) ? days[2] : days[1]);
  return days;
}

function inferDays(call: Invocation, levels: readonly string[]): number[] {
  const fields = levels.map(fieldsOf);
  const days = fields.map(readings);
  const refuse = (problem: string, example: string): never =>
    call.refuse(problem, `Give the spelling, as in as.Date(x, format = ${example}).`);
  const unreadable = days.findIndex((found) => found.every(Number.isNaN));
  if (/^\d{5}(?:\.\d+)?$/.test(levels[unreadable] ?? "")) {
    const hint = 'Give their origin, as in as.Date(x, origin = "1899-12-30") for Excel\'s.';
    call.refuse(`finds numbers of days, such as ${levels[unreadable]}`, hint);
  }
  if (unreadable >= 0) refuse(`cannot read "${levels[unreadable].slice(0, 60)}" as a date`, '"%d/%m/%Y"');
  const possibleAmong = (orders: readonly number[]): number[] =>
    orders.filter((order) => days.every((found) => !Number.isNaN(found[order])));
  // New rows are read in the order that the training rows settled.
  const known = call.learn(new Float64Array(0), () => possibleAmong(indices(ORDERS.length)));
  const possible = possibleAmong(known);
  if (possible.length === 0) {
    const odd = days.findIndex((found) => Number.isNaN(found[known[0] ?? 1]));
    call.refuse(`finds day and month in both orders, as in "${levels[odd]}"`, "Write every date as 2024-01-31.");
  }
  const doubtful = days.findIndex((found) => possible.some((order) => found[order] !== found[possible[0]]));
  if (doubtful >= 0) {
    const year = fields[doubtful].some(({ length }) => length === 4) ? "%Y" : "%y";
    const mark = /\D/.exec(levels[doubtful].trim())?.[0] ?? "/";
    const formats = possible.map((order) => `"${ORDERS[order].format.replace("%Y", year).replace(/[-/]/g, mark)}"`);
    refuse(`cannot tell which day "${levels[doubtful]}" is`, formats.join(" or "));
  }
  const result = days.map((found) => found[possible[0]]);
  const short = result.filter((_, k) => !fields[k].some((field) => /^\d{4}$/.test(field))).sort((a, b) => a - b);
  if (short[short.length - 1] - short[0] > 75 * 365) {
    call.refuse("cannot tell the century of its two-digit years", "Write the years in full.");
  }
  return result;
}

const DIRECTIVES: Readonly<Record<string, string>> = {
  Y: "(?<year>\\d{4})",
  y: "(?<year>\\d\\d)",
  m: "(?<month>\\d\\d?)",
  b: "(?<month>[a-z]+)",
  B: "(?<month>[a-z]+)",
  d: "(?<day>\\d\\d?)",
  e: " ?(?<day>\\d\\d?)",
  a: "[a-z]+",
  A: "[a-z]+",
  H: "\\d\\d?",
  I: "\\d\\d?",
  M: "\\d\\d",
  S: "\\d\\d",
  p: "[ap]m",
};

/** A format without a day means the first of the month. Text may follow the date, but no further digit. */
function formattedDays(call: Invocation, levels: readonly string[], format: string): number[] {
  const hint = `Give a year and a month once each, from ${Object.keys(DIRECTIVES)
    .map((key) => `%${key}`)
    .join(" ")}.`;
  const spelled = format.replace("%F", "%Y-%m-%d").replace("%D", "%m/%d/%y").replace("%T", "%H:%M:%S");
  const source = spelled.replace(/%(.?)|\s+|[^\w\s]/g, (text, directive?: string) => {
    if (directive === undefined) return text.trim() === "" ? "\\s+" : `\\${text}`;
    return DIRECTIVES[directive] ?? call.refuse(`has no ${text} in its formats`, hint);
  });
  const [years, months, dates] = ["year", "month", "day"].map((field) => source.split(`<${field}>`).length - 1);
  if (years !== 1 || months !== 1 || dates > 1 || format.length > 40) call.refuse("has no usable format", hint);
  const pattern = new RegExp(`^${source}(?!\\d)`, "i");
  return levels.map((level) => {
    const { year = "", month = "", day = "1" } = pattern.exec(level.slice(0, LONGEST_DATE).trim())?.groups ?? {};
    const found = dayOf(year, month.toLowerCase(), day);
    if (!Number.isNaN(found)) return found;
    return call.refuse(`cannot read "${level.slice(0, 60)}" as a date`, "Mend that cell, or the format.");
  });
}

export function asDate(call: Invocation): Value {
  if (call.has("origin")) {
    const [origin] = readings(fieldsOf(String(call.literal("origin", ""))));
    if (Number.isNaN(origin)) call.refuse("has no usable origin", 'Write it as "1970-01-01".');
    return numeric(call.numbers("x").map((days) => origin + Math.floor(days)));
  }
  const { codes, levels } = call.factor("x");
  const days = call.has("format")
    ? formattedDays(call, levels, String(call.literal("format", "")))
    : inferDays(call, levels);
  return numeric(Float64Array.from(codes, (code) => days[code] ?? Number.NaN));
}
