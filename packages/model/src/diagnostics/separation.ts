// What runs to infinity, in the user's terms: which combinations of the coefficients, and which levels make them.

import { type Column, indices, listNames, type Warning, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { columnsOf, type Term } from "@glmm-select/formula";
import { type Estimate, type Problem, pack } from "@glmm-select/likelihoods";
import { at, type Dense, product, submatrix } from "@glmm-select/linalg";
import { type Contrasts, covarianceOf } from "../assemble/coefficients.js";
import type { Separation } from "../model.js";
import type { Prepared } from "../prepare/prepare.js";
import { inputsOf, readingsOf } from "../reference/inputs.js";

/** On the latent scale, whose noise has an sd of 1 or 2. */
const ENDLESS_SE = 10;
/** A move of less than this share of a direction's largest is rounding. */
const ROUNDING = 1e-6;

const largestOf = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** For each listed coefficient, the most that a unit of it moves a predictor. Thresholds come first. */
function reachOf({ design }: Prepared, { names }: Contrasts): number[] {
  const reaches = columnsOf(design.fixed).map(({ values }) => largestOf(values));
  return [...indices(names.length - reaches.length).map(() => 1), ...reaches];
}

/** Each direction in the listed coefficients, whose `reaches` judge what is rounding. */
function withoutRounding(moves: Dense, reaches: readonly number[]): number[][] {
  return indices(moves.columns).map((k) => {
    const sizes = Float64Array.from(reaches, (reach, j) => at(moves, j, k) * reach);
    const largest = largestOf(sizes);
    return reaches.map((_, j) => (Math.abs(sizes[j]) > ROUNDING * largest ? at(moves, j, k) / largest : 0));
  });
}

function listedDirections(prepared: Prepared, fixed: Contrasts, divergent: Dense): number[][] {
  const moves = product(submatrix(fixed.jacobian, indices(fixed.jacobian.rows), indices(divergent.rows)), divergent);
  return withoutRounding(moves, reachOf(prepared, fixed));
}

/** The coefficients of a further predictor that run to infinity. They are at `places` among the family's parameters. */
export function infiniteInPart(
  terms: readonly Term[],
  { names, jacobian }: Contrasts,
  places: readonly number[],
  { divergentInParts }: Estimate,
): string[] {
  if (!divergentInParts) return [];
  const moves = product(jacobian, submatrix(divergentInParts, places, indices(divergentInParts.columns)));
  const directions = withoutRounding(
    moves,
    columnsOf(terms).map(({ values }) => largestOf(values)),
  );
  return names.filter((_, j) => directions.some((direction) => direction[j] !== 0));
}

/** Whether some direction moves each of the design's rows. */
function movedRows({ problem: { x }, order }: Prepared, divergent: Dense): Uint8Array {
  const isMoved = new Uint8Array(x.rows);
  for (let k = 0; k < divergent.columns; k++) {
    const moves = new Float64Array(x.rows);
    for (let j = 0; j < x.columns; j++) {
      const [{ values }, weight] = [x.column(j), at(divergent, j, k)];
      for (let i = 0; i < x.rows; i++) moves[i] += weight * values[i];
    }
    const least = ROUNDING * largestOf(moves);
    for (let i = 0; i < x.rows; i++) if (Math.abs(moves[i]) > least) isMoved[order ? order[i] : i] = 1;
  }
  return isMoved;
}

/** Each row's label, for a factor or a column of two values. */
function labelsOf(column: Column | undefined): (string | undefined)[] | null {
  if (!column) return null;
  if (column.kind === "factor") return Array.from(column.codes, (code) => column.levels[code]);
  return new Set(column.values).size <= 2 ? Array.from(column.values, String) : null;
}

/** The levels, and then the cells, whose rows are all predicted perfectly and share one outcome. */
function uniformCells(prepared: Prepared, divergent: Dense): string[] {
  const { problem, order, whole: design = prepared.design } = prepared;
  const [isMoved, readings] = [movedRows(prepared, divergent), readingsOf(design)];
  const inputs = inputsOf(design, readings);
  const outcomes = new Float64Array(isMoved.length);
  for (const [i, y] of problem.observations.y.entries()) outcomes[order ? order[i] : i] = y;
  const isNamed = new Uint8Array(isMoved.length);
  return design.fixed.flatMap(({ variables }) => {
    const names = [...new Set(readings.flatMap((own) => (variables.includes(own.variable) ? own.inputs : [])))];
    const labels = names.map((name) => labelsOf(inputs.get(name)));
    if (names.length === 0 || labels.some((own) => !own || own.includes(undefined))) return [];
    const cells = new Map<string, number[]>();
    for (let i = 0; i < isMoved.length; i++) {
      const cell = names.map((name, v) => `${name} is "${labels[v]?.[i]}"`).join(" and ");
      cells.get(cell)?.push(i) ?? cells.set(cell, [i]);
    }
    return [...cells].flatMap(([cell, rows]) => {
      const isUniform = rows.every((i) => isMoved[i] && outcomes[i] === outcomes[rows[0]]);
      if (!isUniform || rows.every((i) => isNamed[i])) return [];
      for (const i of rows) isNamed[i] = 1;
      return [cell];
    });
  });
}

/** Where the predictors split the categories at one threshold, nothing holds the gap to the next. */
function hasEndlessGap({ family }: Problem, { parameters, vcov }: Estimate): boolean {
  if (!family.thresholds) return false;
  if (!vcov) return parameters.family.some((logGap) => Math.exp(logGap) > ENDLESS_SE);
  if (vcov.rows !== pack(parameters).length) return false;
  const first = vcov.rows - parameters.family.length;
  return parameters.family.some((logGap, j) => {
    const [gap, relativeSe] = [Math.exp(logGap), Math.sqrt(at(vcov, first + j, first + j))];
    return relativeSe > 1 && gap * relativeSe > ENDLESS_SE;
  });
}

/** Undefined where every coefficient is finite. */
export function separationOf(
  prepared: Prepared,
  estimate: Estimate,
  fixed: Contrasts,
  isPenalized: boolean,
): Separation | undefined {
  const { divergent } = estimate;
  const hasGap = !isPenalized && hasEndlessGap(prepared.problem, estimate);
  if (!divergent && !hasGap) return undefined;
  const directions = divergent ? listedDirections(prepared, fixed, divergent) : [];
  const [vcov, reaches] = [covarianceOf(fixed, estimate.vcov), reachOf(prepared, fixed)];
  const isInfinite = (j: number): boolean =>
    directions.some((direction) => direction[j] !== 0) ||
    (hasGap && !(vcov && Math.sqrt(at(vcov, j, j)) * reaches[j] < ENDLESS_SE));
  return {
    terms: fixed.names.filter((_, j) => isInfinite(j)),
    cells: divergent ? uniformCells(prepared, divergent) : [],
    // The direction of an endless gap is not known, so no combination of its terms can be cleared.
    directions: hasGap ? [] : directions,
  };
}

const MOST_CELLS = 5;

/** What the data do and what follows, as a sentence without its full stop. @internal */
export function describeSeparation({ terms, cells }: Separation): string {
  const others = cells.length > MOST_CELLS ? `, and in ${cells.length - MOST_CELLS} more such cells` : "";
  const cause =
    cells.length > 0
      ? `The response never varies where ${cells.slice(0, MOST_CELLS).join(", or where ")}${others}`
      : "Some rows are predicted perfectly";
  return `${cause}, so the estimates of ${listNames(terms, 10)} run to infinity`;
}

export function separationWarning(separation: Separation): Warning {
  const advice = "Merge levels or categories, or use select with a penalty.";
  return warning("separation", `${describeSeparation(separation)} and have no standard errors. ${advice}`);
}

/** Where each group is all successes or all failures, its intercept's variance is infinite, wherever a method stops. */
export function uniformGroupWarnings({ design, problem }: Prepared): Warning[] {
  const { y, weights } = problem.observations;
  if (traitsOf(problem.family).support !== "trials" || problem.conditional.coupling) return [];
  return design.random.flatMap(({ group, terms, part }, b) => {
    const { index, levels } = problem.blocks[b].grouping;
    if (part || terms[0]?.variables.length !== 0) return [];
    const [trials, outcomes] = [new Float64Array(levels), new Float64Array(levels)];
    for (let i = 0; i < y.length; i++) {
      if (y[i] % 1 !== 0 || (trials[index[i]] > 0 && outcomes[index[i]] !== y[i])) return [];
      trials[index[i]] += weights[i];
      outcomes[index[i]] = y[i];
    }
    // Single trials cannot disagree.
    if (new Set(outcomes.filter((_, level) => trials[level] >= 2)).size < 2) return [];
    const message = `Every level of "${group}" has a single outcome, so its variance runs to infinity and the estimates are unreliable. Analyse one row for each level.`;
    return [warning("separation", message)];
  });
}
