import {
  checkOptions,
  customOption,
  GlmmError,
  isGlmmError,
  type OptionsOf,
  refuseValue,
  type Warning,
  warning,
} from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { columnsOf, type Design, toTable } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { conditionOf, dataOf, fittedRows, type Model, stateOf } from "@glmm-select/model";
import { sourceOf } from "../options.js";
import { excessZeros, NOTABLE_DISPERSION, overdispersion, pearsonDispersion } from "./counts.js";
import { gatherEvidence } from "./evidence.js";
import { laplaceBias } from "./laplace.js";
import { serialCorrelation, type Times } from "./serial.js";
import { continuousResiduals, heavyTails, unequalVariance } from "./shape.js";
import { missingSlope, nonlinear, withinBetween } from "./terms.js";
import type { Check, ModelChecks } from "./verdict.js";

/** @internal */
export const CHECK_OPTIONS = {
  /** What orders the rows within a group: a column's name, or a number for each row of the data. By default their own order. */
  time: customOption<string | ArrayLike<number>>(
    { help: "the column that orders the rows within a group (default: their own order)", value: "column" },
    (name, value) =>
      typeof value === "string" ||
      Array.isArray(value) ||
      ArrayBuffer.isView(value) ||
      refuseValue(name, value, "Name a column, or give a number for each row."),
  ),
};

/** The options of `checkModel`. */
export interface CheckOptions extends OptionsOf<typeof CHECK_OPTIONS> {}

function timesOf(model: Model, design: Design, time: string | ArrayLike<number>): Times {
  if (typeof time !== "string") {
    if (time.length === design.rowCount)
      return { name: null, values: Float64Array.from(time, (value) => value ?? Number.NaN) };
    const cause = `time has ${time.length} values, and the data has ${design.rowCount} rows.`;
    throw new GlmmError("invalid-option", cause, "Give one number for each row.");
  }
  const data = dataOf(model);
  if (data) {
    const column = toTable(data).column(time);
    // Text is in the order of its levels, which suits ISO dates and ordered factors.
    const values =
      column.kind === "factor"
        ? Float64Array.from(column.codes, (code) => (code < 0 ? Number.NaN : code))
        : column.values;
    return { name: time, values };
  }
  const column = columnsOf([...design.fixed, ...design.random.flatMap(({ terms }) => terms)]).find(
    ({ name }) => name === time,
  );
  if (!column)
    throw new GlmmError("unknown-column", `The model has no column "${time}".`, "Give time as a number for each row.");
  const values = new Float64Array(design.rowCount);
  for (const [i, row] of design.rows.entries()) values[row] = column.values[i];
  return { name: time, values };
}

function runChecks(model: Model, { time }: CheckOptions, isThrifty: boolean): ModelChecks {
  const source = sourceOf(model, "checkModel");
  const times = time === undefined ? null : timesOf(model, source.design, time);
  const found = withWorkspace((): (Check | null)[] => {
    // The residuals of a set of rows with one outcome, or of estimates on their way to infinity, have no known law.
    const { sets } = source.settings.family;
    const isReadable = (!sets || sets === "series") && !conditionOf(model).isSeparated;
    if (!isReadable) return [];
    const evidence = gatherEvidence(model, source, isThrifty);
    if (!evidence) return [overdispersion(model, fittedRows(model, "checkModel"))];
    const ofTerms = [missingSlope(evidence), withinBetween(evidence), nonlinear(evidence)];
    if (evidence.objective.problem.conditional.coupling) return ofTerms;
    const { support } = traitsOf(stateOf(model).family);
    const counted = support === "count" || support === "trials" ? fittedRows(model, "checkModel") : null;
    const residuals = continuousResiduals(evidence);
    return [
      counted && overdispersion(model, counted),
      counted && excessZeros(evidence, counted),
      residuals && heavyTails(evidence, residuals),
      residuals && unequalVariance(evidence, residuals),
      serialCorrelation(evidence, times),
      ...ofTerms,
      unlessRefused(() => laplaceBias(evidence), null),
    ];
  });
  const checks = found.filter((check) => check !== null);
  return { checks, warnings: warningsOf(checks) };
}

function warningsOf(checks: readonly (Check | null)[]): Warning[] {
  return checks.flatMap((check) => (check?.flagged ? [warning(check.code, check.message)] : []));
}

function unlessRefused<T>(attempt: () => T, otherwise: T): T {
  try {
    return attempt();
  } catch (error) {
    if (isGlmmError(error)) return otherwise;
    throw error;
  }
}

/** Checks a fitted model against its data. Each check that applies gives a verdict, and if it fails a remedy. */
export function checkModel(model: Model, options: CheckOptions = {}): ModelChecks {
  checkOptions("checkModel", options, CHECK_OPTIONS);
  return runChecks(model, options, false);
}

/**
 * What the checks find, at a small part of the cost of a selection. A model that cannot be checked has none.
 * @internal
 */
export function misfitWarnings(model: Model): readonly Warning[] {
  try {
    return runChecks(model, {}, true).warnings;
  } catch {
    // A family may be the user's own code, and its fault here must not cost them the result of the search.
    return [];
  }
}

/** The check of overdispersion alone, which takes one pass over the rows. @internal */
export function dispersionWarnings(model: Model): readonly Warning[] {
  const { family, origin } = stateOf(model);
  const { support } = traitsOf(family);
  const { response, weights } = origin?.design ?? {};
  if (support !== "count" && !(support === "trials" && (response?.columns || weights))) return [];
  if (!origin?.estimate || family.sets || model.classes || conditionOf(model).isSeparated) return [];
  return unlessRefused(() => {
    const fit = fittedRows(model, "fit");
    const pearson = pearsonDispersion(model, fit);
    return pearson && pearson.ratio > NOTABLE_DISPERSION ? warningsOf([overdispersion(model, fit, pearson)]) : [];
  }, []);
}
