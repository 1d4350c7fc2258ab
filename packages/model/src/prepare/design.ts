// From a formula and the options of a fit to its design.

import { GlmmError, listNames, type Warning, warning } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import {
  buildDesign,
  type Data,
  type Design,
  type DesignOptions,
  parseSeries,
  printExpression,
  toTable,
} from "@glmm-select/formula";
import type { FitOptions } from "../options.js";
import { familyFor } from "../settings.js";
import { kindOf } from "../terms/kinds.js";
import { matrixName } from "../terms/known.js";
import { residualKind, seriesWarnings } from "./series.js";
import { categoryDesign, rowsWithoutContrast, strataDesign } from "./sets.js";
import { withSolver } from "./solver.js";

/** Where a model reads an order into levels, and that order may be an accident of their spelling. */
function orderWarnings({ response }: Design, family: Family): Warning[] {
  const warnings: Warning[] = [];
  const isSorted = (labels: readonly string[]): boolean => labels.every((label, k) => k === 0 || labels[k - 1] < label);
  const labels = response.levels ?? [];
  if (family.thresholds && labels.length > 2 && isSorted(labels) && !response.name.includes("(")) {
    const message = `The categories are taken in alphabetical order: ${listNames(labels, 10)}. To state their order, write factor(${response.name}, levels = c(...)).`;
    warnings.push(warning("level-order", message));
  }
  return warnings;
}

/** The design without the strata that hold only cases or only controls. */
function matchedDesign(build: (dropRows?: readonly number[]) => Design, family: Family): Design {
  const whole = build();
  family.observe(whole.response, whole.weights, [Float64Array.from(whole.sets ?? [])]);
  const idle = rowsWithoutContrast(whole);
  if (idle.length === 0) return strataDesign(whole);
  if (idle.length + whole.droppedRows.length === whole.rowCount) {
    const cause = `No stratum of "${whole.strata}" has both a case and a control.`;
    throw new GlmmError("constant-response", cause, "Check that strata names the matched sets.");
  }
  const message = `Dropped ${idle.length} rows in strata that have only cases or only controls.`;
  const warnings = [...whole.warnings, warning("dropped-rows", message)];
  return strataDesign({ ...build([...whole.droppedRows, ...idle]), warnings });
}

/** A residual structure with a variance for each visit gets it as this term of the dispersion. @internal */
export function visitTermOf({ residual }: FitOptions): string | undefined {
  const series = residual === undefined ? null : parseSeries(residual);
  if (!series?.time || !residualKind(series.structure.name).variesByVisit) return undefined;
  return `factor(${printExpression(series.time)})`;
}

function dispersionFormulaOf(options: FitOptions): string | undefined {
  const [{ dispersionFormula }, byVisit] = [options, visitTermOf(options)];
  return byVisit === undefined ? dispersionFormula : `${dispersionFormula ?? "~ 1"} + ${byVisit}`;
}

/** The design that a formula and the options of a fit describe. `dropRows` are left out although complete. @internal */
export function designFor(formula: string, data: Data, options: FitOptions, dropRows?: readonly number[]): Design {
  const { weights, frequencies, residualVariance, strata, subset, zeroFormula, residual, matrices = {} } = options;
  const family = familyFor(options);
  const own: DesignOptions = {
    weights,
    frequencies,
    residualVariance,
    strata,
    subset,
    zeroFormula: family.hasZeroPart ? (zeroFormula ?? "~ 1") : undefined,
    dispersionFormula: dispersionFormulaOf(options),
    residual,
    forcesIntercept: family.thresholds !== undefined || family.sets === "strata",
  };
  const table = toTable(data);
  const build = (rows = dropRows): Design => buildDesign(formula, table, { dropRows: rows, ...own });
  const design = family.sets === "strata" ? matchedDesign(build, family) : build();

  // A smaller model of the same search, which comes with `dropRows`, may have lost the term that used a matrix.
  const used = design.random.flatMap((block) => (kindOf(block).takes === "matrix" ? matrixName(block, matrices) : []));
  const unused = dropRows ? [] : Object.keys(matrices).filter((name) => !used.includes(name));
  if (unused.length > 0) {
    const hint = `Write known(1 | group, ${unused[0]}), or leave it out.`;
    throw new GlmmError("invalid-option", `No term uses the matrix ${listNames(unused)}.`, hint);
  }
  const hasPartExtras = design.partOffsets?.zero || design.random.some(({ part }) => part === "zero");
  if (hasPartExtras && !family.predictable) {
    throw new GlmmError(
      "unsupported",
      `The ${family.name} family takes no offset or random term in zeroFormula.`,
      "Build it with zeroInflated() or hurdle().",
    );
  }
  const complete = {
    ...design,
    random: design.random.map((block) => kindOf(block).attach?.(block, matrices) ?? block),
    warnings: [
      ...design.warnings,
      ...orderWarnings(design, family),
      ...(design.residual ? seriesWarnings(design.residual, design) : []),
      ...design.random.flatMap((block) => kindOf(block).warnings?.(block, design) ?? []),
    ],
  };

  const solved = withSolver(complete, family, options);
  return family.sets === "categories" ? categoryDesign(solved) : solved;
}
