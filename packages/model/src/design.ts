// From a formula and the options of a fit to its design.

import { GlmmError, listNames, type Warning, warning } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import { buildDesign, type Data, type Design, type DesignOptions, toTable } from "@glmm-select/formula";
import { withGraph } from "./graph-term.js";
import { matrixName, withKnownCovariance } from "./known.js";
import { categoryDesign, rowsWithoutContrast, strataDesign } from "./sets.js";
import { type FitOptions, familyFor } from "./settings.js";

/** Where a model reads an order into levels, and that order may be an accident of their spelling. */
function orderWarnings({ response, random, levels }: Design, family: Family): Warning[] {
  const warnings: Warning[] = [];
  const isSorted = (labels: readonly string[]): boolean => labels.every((label, k) => k === 0 || labels[k - 1] < label);
  const labels = response.levels ?? [];
  if (family.thresholds && labels.length > 2 && isSorted(labels) && !response.name.includes("(")) {
    const message = `The categories are taken in alphabetical order: ${listNames(labels, 10)}. To state their order, write factor(${response.name}, levels = c(...)).`;
    warnings.push(warning("level-order", message));
  }
  for (const { structure, terms } of random) {
    const time = terms[0]?.factors[0];
    if (structure.name !== "ar1" || time === undefined) continue;
    const points = levels.get(time) ?? [];
    const times = points.map((point) => Number(/-?\d+(\.\d+)?$/.exec(point)?.[0]));
    const gaps = times.slice(1).map((value, k) => value - times[k]);
    if (!gaps.some((gap) => Math.abs(gap - gaps[0]) > 1e-6 * Math.abs(gaps[0]))) continue;
    const message = `ar1() takes the levels of "${time}" as equally spaced and in this order: ${listNames(points, 12)}.`;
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

/** The design that a formula and the options of a fit describe. `dropRows` are left out although complete. */
export function designFor(formula: string, data: Data, options: FitOptions, dropRows?: readonly number[]): Design {
  const { weights, frequencies, residualVariance, strata, zeroFormula, matrices = {} } = options;
  const family = familyFor(options);
  const own: DesignOptions = {
    weights,
    frequencies,
    residualVariance,
    strata,
    zeroFormula: family.hasZeroPart ? (zeroFormula ?? "~ 1") : undefined,
    forcesIntercept: family.thresholds !== undefined || family.sets === "strata",
  };
  const table = toTable(data);
  const build = (rows = dropRows): Design => buildDesign(formula, table, { ...own, dropRows: rows });
  const design = family.sets === "strata" ? matchedDesign(build, family) : build();

  // A smaller model of the same search, which comes with `dropRows`, may have lost the term that used a matrix.
  const used = design.random.flatMap((block) =>
    ["known", "graph"].includes(block.structure.name) ? matrixName(block, matrices) : [],
  );
  const unused = dropRows ? [] : Object.keys(matrices).filter((name) => !used.includes(name));
  if (unused.length > 0) {
    const hint = `Write known(1 | group, ${unused[0]}), or leave it out.`;
    throw new GlmmError("invalid-option", `No term uses the matrix ${listNames(unused)}.`, hint);
  }
  const complete = {
    ...design,
    random: design.random.map((block) =>
      block.structure.name === "known"
        ? withKnownCovariance(block, matrices)
        : block.structure.name === "graph"
          ? withGraph(block, matrices)
          : block,
    ),
    warnings: [...design.warnings, ...orderWarnings(design, family)],
  };
  if (
    family.sets === "categories" &&
    design.random.some(({ structure }) => ["hash", "graph"].includes(structure.name))
  ) {
    const cause = `hash() and graph() terms do not work with the ${family.name} family.`;
    throw new GlmmError("unsupported", cause, "Fit each category against the rest with the binomial family.");
  }
  return family.sets === "categories" ? categoryDesign(complete) : complete;
}
