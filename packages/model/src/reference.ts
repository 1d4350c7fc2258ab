import { type Column, type Table, take } from "@glmm-select/core";
import { type Data, type Design, toTable } from "@glmm-select/formula";
import { aliasesOf } from "./reference/aliases.js";
import { inputsOf, readingsOf, summarize, unobservedRows } from "./reference/inputs.js";
import type { DataReference, Input, Reading } from "./reference/types.js";

/** `kept` is `whole` without its aliased columns. It is called on first use, after the fit's workspace has ended. */
export function referenceOf(whole: Design, kept: Design): DataReference {
  // Predictions need only the aliases.
  let readings: Reading[] | undefined;
  let inputs: Input[] | undefined;
  let table: Table | undefined;
  const observed = (): Map<string, Column> => inputsOf(whole, reference.readings, table);
  const summarizeAll = (): Input[] => {
    const unobserved = unobservedRows(whole, reference.readings, table);
    return Array.from(observed(), ([name, column]) =>
      summarize(name, column, () => {
        const given = unobserved.length > 0 && table?.has(name) && table.column(name);
        return given && given.kind === "numeric" ? take(given.values, unobserved) : [];
      }),
    );
  };
  const learn = (data: Data): void => {
    if (!table) [table, inputs] = [toTable(data), undefined];
  };
  const reference: DataReference = {
    get readings() {
      readings ??= readingsOf(whole);
      return readings;
    },
    get inputs() {
      inputs ??= summarizeAll();
      return inputs;
    },
    aliases: aliasesOf(whole, kept),
  };
  return Object.defineProperties(reference, { observed: { value: observed }, learn: { value: learn } });
}
