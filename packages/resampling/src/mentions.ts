// The columns of a table that a job needs.
import type { OptionTable, Table } from "@glmm-select/core";
import { parseFormula } from "@glmm-select/formula";
import { SELECT_OPTION_TABLE } from "@glmm-select/selection";
import { attempt } from "./failure.js";
import { BOOTSTRAP_OPTIONS } from "./options.js";
import { type PackedTable, packColumn } from "./table.js";

/** Names that a formula may use without a column: constants, and the contrasts of C(). */
const NOT_COLUMNS = /^(?:pi|Inf|T|F|sum|poly|helmert|treatment|SAS|sdif|contr\.\w+)$/;
const OPTIONS: OptionTable = { ...SELECT_OPTION_TABLE, ...BOOTSTRAP_OPTIONS };

/**
 * The columns that a formula and its options name, and whether "." stands for more. Any option of free text is taken
 * for a column's name or a piece of formula, so that a new option needs no mention here.
 */
export function mentions(formula: string, options: object, table: Table): { names: Set<string>; hasDot: boolean } {
  const found = { names: new Set<string>(), hasDot: false };
  const visit = (node: unknown, isWanted: (name: string) => boolean): void => {
    if (typeof node !== "object" || node === null) return;
    const { kind, name } = node as { kind?: string; name?: string };
    if (kind === "dot") found.hasDot = true;
    if (kind === "name" && name !== undefined && (table.has(name) || isWanted(name))) found.names.add(name);
    for (const part of Object.values(node)) visit(part, isWanted);
  };
  visit(parseFormula(formula), (name) => !NOT_COLUMNS.test(name));
  for (const [option, text] of Object.entries(options)) {
    const flag = OPTIONS[option]?.flag;
    if (typeof text !== "string" || !flag || flag.choices) continue;
    if (flag.value === "column") found.names.add(text);
    // As the argument of a call, a condition with a bar is not taken for a random term. The fit refuses what is wrong.
    else visit(attempt(() => parseFormula(text.includes("~") ? text : `~ I(${text})`)).value, () => false);
  }
  return found;
}

/** The columns that `formula` and `options` can reach. */
export function packTable(table: Table, formula: string, options: object): PackedTable {
  const { names, hasDot } = mentions(formula, options, table);
  const used = table.names.filter((name) => hasDot || names.has(name));
  return {
    names: table.names,
    rowCount: table.rowCount,
    columns: new Map(used.map((name) => [name, packColumn(table, name)])),
  };
}
