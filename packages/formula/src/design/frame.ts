import { GlmmError, isAllFinite, listNames, type Warning } from "@glmm-select/core";
import type { Interpreter } from "../evaluate/interpreter.js";
import { type Factor, isMissing, labelsOf, type Value } from "../evaluate/values.js";
import { columnsIn, type Expression, print, quoteName } from "../syntax/expression.js";
import { describeRow } from "../table/strays.js";

import { manyLevels, similarLevels, suspectLevels, unlikelyFactor } from "./level-warnings.js";
import { missingCodes } from "./missing-codes.js";

/** The rows of `value` that are missing or infinite. */
function flawedRows(value: Value): number[] {
  const rows: number[] = [];
  if (value.kind === "factor") {
    for (let row = 0; row < value.codes.length; row++) if (value.codes[row] < 0) rows.push(row);
    return rows;
  }
  if (value.kind === "numeric" && value.labels) return flawedRows(value.labels);
  for (const values of value.kind === "basis" ? value.columns : [value.values]) {
    if (isAllFinite(values)) continue;
    for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) rows.push(row);
  }
  return rows;
}

/** The variables of a model, evaluated on the whole table, and the rows on which all of them are present. */
export class Frame {
  readonly #interpreter: Interpreter;
  readonly #values = new Map<string, Value>();
  readonly #groups = new Map<string, Factor>();
  /** The columns that numbers were made from. */
  readonly #measured = new Set<string>();
  readonly #dropped: Uint8Array;
  readonly #missing: { name: string; count: number }[] = [];
  readonly #invalid: { name: string; row: number }[] = [];

  constructor(interpreter: Interpreter) {
    this.#interpreter = interpreter;
    this.#dropped = new Uint8Array(interpreter.table.rowCount);
  }

  /** Evaluates a variable once, and drops the rows where it is missing. */
  require(expression: Expression, name = print(expression)): Value {
    const known = this.#values.get(name);
    if (known) return known;
    const { table } = this.#interpreter;
    const sources = columnsIn(expression).filter((column) => table.has(column));
    const value = this.#interpreter.evaluate(expression);
    if (value.kind === "basis" || value.kind === "numeric") for (const source of sources) this.#measured.add(source);
    return this.add(
      name,
      value,
      sources.map((column) => table.column(column)),
    );
  }

  /** A variable that labels groups. Numbers keep their spelling, so that 1.1 and 1.10 stay apart. */
  requireLabels(expression: Expression, name = print(expression)): Factor {
    const labels = this.#interpreter.labels(this.require(expression, name), name, "written");
    this.#groups.set(name, labels);
    return labels;
  }

  /** A row is missing only if one of its `sources` is: log(-1) is a mistake, not a missing value. */
  add(name: string, value: Value, sources: readonly Value[] = [value]): Value {
    let count = 0;
    for (const row of flawedRows(value)) {
      if (isMissing(value, row) && sources.some((source) => isMissing(source, row))) {
        this.drop(row);
        count++;
      } else this.#invalid.push({ name, row });
    }
    if (count > 0) this.#missing.push({ name, count });
    this.#values.set(name, value);
    return value;
  }

  drop(row: number): void {
    this.#dropped[row] = 1;
  }

  /** The variables that had missing values, the worst first. */
  get incomplete(): string {
    return listNames(this.#missing.toSorted((a, b) => b.count - a.count).map(({ name }) => name));
  }

  /** Warnings about the text among the variables. `predictors` are those that enter terms, by name. */
  doubts(predictors: ReadonlyMap<string, Value>): Warning[] {
    const { table } = this.#interpreter;
    const isBareColumn = new Set(table.names.map(quoteName));
    const codes = [...this.#measured].flatMap((name) => missingCodes(name, table.column(name)));
    const labels = [...this.#values].flatMap(([name, value]) => {
      const levels = (this.#groups.get(name) ?? labelsOf(value))?.levels;
      if (!levels) return [];
      const isImplied = value.kind === "factor" && !value.isDeclared && predictors.has(name) && isBareColumn.has(name);
      return [
        ...similarLevels(name, levels),
        ...(value.kind === "factor" && value.isDeclared ? [] : suspectLevels(name, levels)),
        ...(isImplied ? unlikelyFactor(name, levels) : []),
        ...(predictors.has(name) && value.kind === "factor" ? manyLevels(name, levels) : []),
      ];
    });
    return [...codes, ...labels];
  }

  /** Call once every variable has been required. */
  finish(): { rows: Int32Array; droppedRows: number[] } {
    const dropped = this.#dropped;
    const invalid = this.#invalid.find(({ row }) => !dropped[row]);
    if (invalid) {
      const cause = `"${invalid.name}" is infinite or undefined in ${describeRow(this.#interpreter.table, invalid.row)}.`;
      throw new GlmmError("invalid-value", cause, "Mend that value, mark it as missing, or change the transform.");
    }
    const rows = new Int32Array(dropped.length);
    const droppedRows: number[] = [];
    for (let row = 0; row < dropped.length; row++) {
      if (dropped[row]) droppedRows.push(row);
      else rows[row - droppedRows.length] = row;
    }
    return { rows: rows.subarray(0, dropped.length - droppedRows.length), droppedRows };
  }
}
