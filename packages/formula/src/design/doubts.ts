// Doubts about the data, told when a finished model's warnings would come too late or never.
import { GlmmError, isGlmmError, type Warning } from "@glmm-select/core";
import { type Data, toTable } from "../table/data.js";
import { dotColumns } from "../terms/dot.js";
import { parseFormula } from "../terms/formula.js";
import { expandTerms } from "../terms/terms.js";
import type { Design } from "./design.js";
import { manyLevels } from "./level-warnings.js";

/** The warnings that say why a design is smaller or wider than its author thinks. */
const EXPLANATIONS = ["dropped-rows", "unlikely-factor", "many-levels"];

/** @internal Runs `work`. An error that it throws also says which rows were dropped, and which text became a factor. */
export function explainingErrors<T>({ warnings }: Pick<Design, "warnings">, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!isGlmmError(error) || error.code === "aborted") throw error;
    const untold = warnings.filter(
      ({ code, message }) => EXPLANATIONS.includes(code) && !error.message.includes(message),
    );
    if (untold.length === 0) throw error;
    throw new GlmmError(error.code, [error.reason, ...untold.map(({ message }) => message)].join(" "), error.hint);
  }
}

/** @internal What is worth knowing before a long search starts. It builds no columns. */
export function earlyWarnings(source: string, data: Data): Warning[] {
  try {
    const [formula, table] = [parseFormula(source), toTable(data)];
    const { products, variables } = expandTerms(formula.fixed, dotColumns(formula, table, [], []));
    const used = new Set(products.flat());
    return [...variables].flatMap(([name, variable]) => {
      const column = used.has(name) && variable.kind === "name" ? table.column(variable.name) : null;
      return column?.kind === "factor" ? manyLevels(name, column.levels) : [];
    });
  } catch (error) {
    // The fit will refuse it, with more to say.
    if (isGlmmError(error)) return [];
    throw error;
  }
}
