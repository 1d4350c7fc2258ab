import { quoteName } from "@glmm-select/formula";
import { type TestedEffect, type TestName, testFixed } from "@glmm-select/inference";
import { fit, type Model, resolveSettings } from "@glmm-select/model";
import type {} from "../executor.js";
import type { Failure } from "../failure.js";
import { attempt, errorOf } from "../failure.js";
import { type PackedColumn, unpackTable } from "../table.js";
import type { Task } from "./task.js";

/** A model's listed fields, with its coefficients tested. It cannot predict. */
export interface TestedFields extends Model {
  readonly fixed: readonly TestedEffect[];
}

/** One response's result from `fitMany`: its model with tests, or why there is none. */
export type ResponseFit =
  | { readonly response: string; readonly model: TestedFields; readonly error: null }
  | { readonly response: string; readonly model: null; readonly error: Pick<Failure, "code" | "message"> };

/** What the left side of the formula calls each response in turn. */
export const PLACEHOLDER = /(?<![\p{L}\p{N}._`"'])response(?![\p{L}\p{N}._`"'])/gu;

const SHARED_FAULTS = ["invalid-option", "unknown-option", "unsupported", "redundant-random-terms"];

function formulaFor(formula: string, response: string): string {
  const left = formula.slice(0, formula.indexOf("~"));
  const name = quoteName(response);
  return (left.trim() === "" ? `${name} ` : left.replace(PLACEHOLDER, () => name)) + formula.slice(left.length);
}

/** A response travels with its item, since only one worker needs it. */
export const manyTask: Task<{ readonly test?: TestName }, readonly [string, PackedColumn], ResponseFit> = (input) => {
  const { formula, table, options, settings } = input;
  resolveSettings(options);
  const once = (response: string, column: PackedColumn): TestedFields => {
    const columns = new Map([...table.columns, [response, column]]);
    const model = fit(
      formulaFor(formula, response),
      unpackTable({ ...table, names: [...columns.keys()], columns }),
      options,
    );
    const { fixed, zero, dispersion } = testFixed(model, settings);
    return { ...model, fixed, ...(zero && { zero }), ...(dispersion && { dispersion }) };
  };
  return (items) =>
    items.map(([response, column]) => {
      const { value, error } = attempt(() => once(response, column));
      if (!error) return { response, model: value, error: null };
      // A fault in the formula or the options is every response's, and ends the run.
      if (SHARED_FAULTS.includes(error.code)) throw errorOf(error);
      return { response, model: null, error: { code: error.code, message: error.message } };
    });
};
