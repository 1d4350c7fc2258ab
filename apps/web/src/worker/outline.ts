import { type Column, isGlmmError, type Table } from "@glmm-select/core";
import type { ColumnOutline, Outline } from "../messages.js";

const MOST_COUNTED = 1000;
const LEVELS_SHOWN = 2;

const short = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(3)));

function describeNumbers(values: Float64Array): string {
  const distinct = new Set<number>();
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    if (distinct.size <= MOST_COUNTED) distinct.add(value);
    least = Math.min(least, value);
    most = Math.max(most, value);
  }
  if (distinct.size < 2) return distinct.size === 0 ? "empty" : `number, always ${short(least)}`;
  // Whole numbers may be labels of groups, whose number matters.
  const count =
    distinct.size > MOST_COUNTED || ![...distinct].every(Number.isInteger) ? "" : `${distinct.size} values, `;
  return `number, ${count}${short(least)} to ${short(most)}`;
}

function describeLevels(levels: readonly string[]): string {
  const shown = levels.slice(0, LEVELS_SHOWN).map((level) => (level.length > 20 ? `${level.slice(0, 19)}…` : level));
  const rest = levels.length > LEVELS_SHOWN ? ", …" : "";
  return `text, ${levels.length} level${levels.length === 1 ? "" : "s"}: ${shown.join(", ")}${rest}`;
}

function outlineColumn(column: Column): Omit<ColumnOutline, "name"> {
  if (column.kind === "factor") {
    const missing = column.codes.reduce((count, code) => count + Number(code < 0), 0);
    return { description: describeLevels(column.levels), missing };
  }
  const missing = column.values.reduce((count, value) => count + Number(Number.isNaN(value)), 0);
  return { description: column.kind === "logical" ? "true or false" : describeNumbers(column.values), missing };
}

export function outlineOf(table: Table): Outline {
  const columns = table.names.map((name): ColumnOutline => {
    try {
      return { name, ...outlineColumn(table.column(name)) };
    } catch (error) {
      // One bad column does not stop an analysis of the others.
      if (isGlmmError(error)) return { name, description: error.message, missing: 0 };
      throw error;
    }
  });
  return { rowCount: table.rowCount, columns, warnings: table.warnings };
}
