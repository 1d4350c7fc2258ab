import { GlmmError, type OptionsOf, Table } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { FIT_OPTIONS, type FitOptions } from "@glmm-select/model";
import { mentions } from "./mentions.js";
import type { Portable } from "./modules.js";
import { FIT_MANY_OPTIONS } from "./options.js";
import { checkRunOptions, createJob, type RunOptions, stream } from "./run.js";
import { packColumn } from "./table.js";
import { PLACEHOLDER, type ResponseFit } from "./tasks/many.js";

/** The options of `fitMany`, with those of `fit`. */
export interface FitManyOptions extends Portable<FitOptions>, RunOptions, OptionsOf<typeof FIT_MANY_OPTIONS> {}

/**
 * Fits one formula to each of many responses, and yields the fits in order. The formula has no left side, or one in
 * which `response` stands for each, as in `log(response + 1) ~ x + (1 | g)`.
 */
export async function* fitMany(formula: string, data: Data, options: FitManyOptions = {}): AsyncGenerator<ResponseFit> {
  checkRunOptions("fitMany", options, FIT_OPTIONS, FIT_MANY_OPTIONS);
  const { responses: given, test, ...rest } = options;
  const table = toTable(data);
  const { names, hasDot } = mentions(formula, rest, table);
  const left = formula.slice(0, formula.indexOf("~")).trim();
  if (left !== "" && !left.match(PLACEHOLDER)) {
    const hint = 'Write "~ x + (1 | g)", or use the word response, as in "log(response) ~ x + (1 | g)".';
    throw new GlmmError("formula-syntax", `The left side "${left}" would be the same for every response.`, hint);
  }
  if (left !== "") names.delete("response");
  const isNumeric = (name: string): boolean => packColumn(table, name).value?.kind !== "factor";
  const responses = given ?? table.names.filter((name) => !hasDot && !names.has(name) && isNumeric(name));
  if (responses.length === 0) {
    throw new GlmmError("invalid-option", "There are no responses to fit.", "List their columns as responses.");
  }
  for (const name of [...names, ...responses]) if (!table.has(name)) table.column(name);

  const areResponses = new Set(responses);
  const shared = table.names.filter((name) => names.has(name) || !areResponses.has(name));
  const predictors = new Table(shared, table.rowCount, (name) => table.column(name), table);
  const job = createJob("many", formula, predictors, rest, { test });
  const item = (k: number): unknown => [responses[k], packColumn(table, responses[k])];
  yield* stream<ResponseFit>(job, { count: responses.length, item, stage: "responses" }, rest);
}
