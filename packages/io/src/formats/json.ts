import type { Table } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { type Bytes, unreadable, utf8 } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";
import type { Reading } from "../reading.js";
import { typedTable } from "./typed.js";

type Entries = Record<string, unknown>;

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;
const AT_RISK = /NaN|Infinity|(?<![.\d])\d{16}/;

/** Quotes Python's NaN and Infinity, which are not JSON, and whole numbers that a double would round. */
function protect(text: string): string {
  if (!AT_RISK.test(text)) return text;
  return text.replace(TOKEN, (token) => (/^-?(?:NaN|Infinity|\d{16,})$/.test(token) ? `"${token}"` : token));
}

function parse(text: string, where: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    throw unreadable(
      `${where} is not valid JSON: ${message.slice(0, 150)}.`,
      "Mend it; JSON allows no trailing commas.",
    );
  }
}

function isEntries(value: unknown): value is Entries {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function fromGrid(names: readonly unknown[], rows: readonly unknown[]): Entries {
  const ragged = rows.findIndex((row) => !Array.isArray(row) || row.length !== names.length);
  if (ragged >= 0) throw unreadable(`Row ${ragged + 1} does not have ${names.length} values.`, "Mend it.");
  if (new Set(names).size < names.length) throw unreadable("Two columns have one name.", "Rename one of them.");
  return Object.fromEntries(names.map((name, j) => [String(name), rows.map((row) => (row as unknown[])[j])]));
}

/** Rows or columns, from the shapes that JavaScript, R and each `orient` of pandas write. */
function toData(value: unknown): unknown {
  if (Array.isArray(value)) return Array.isArray(value[0]) ? fromGrid(value[0], value.slice(1)) : value;
  if (!isEntries(value)) return value;
  const { columns, data } = value;
  if (Array.isArray(columns) && Array.isArray(data) && Array.isArray(data[0])) return fromGrid(columns, data);
  const parts = Object.values(value);
  const lists = parts.filter((part) => Array.isArray(part) && isEntries(part[0]));
  if (lists.length === 1) return lists[0];
  if (parts.length === 0 || !parts.every(isEntries)) return parts.some(Array.isArray) ? value : [value];
  if (Object.keys(value).every((key) => /^\d+$/.test(key))) return parts;
  const labels = [...new Set(parts.flatMap(Object.keys))];
  return Object.fromEntries(Object.keys(value).map((name, j) => [name, labels.map((label) => parts[j][label])]));
}

function isWhole(line: string): boolean {
  try {
    JSON.parse(line);
    return true;
  } catch {
    return false;
  }
}

/** One JSON value, or one on each line. */
export function readJson(bytes: Bytes, reading: Reading): Table {
  refuseOverLimit("textBytes", bytes.size, "The number of bytes of JSON");
  const source = utf8(bytes.all());
  // Whole lines of comment, and the fence that comes with a copy from Markdown.
  const text = protect(source.replace(/^\uFEFF/, "").replace(/^[ \t]*(?:```|\/\/).*/gm, ""));
  const lines = text.split(/\r\n?|\n/);
  const [first, second] = lines.filter((line) => line.trim() !== "");
  const value =
    second !== undefined && isWhole(first)
      ? lines.flatMap((line, k) => (line.trim() === "" ? [] : [parse(line, `Line ${k + 1}`)]))
      : parse(text, "The file");
  return typedTable(toData(value) as Data, reading, true);
}
