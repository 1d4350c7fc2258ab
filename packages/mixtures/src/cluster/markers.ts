// Several responses on the same subjects, with their random effects side by side in one vector b.
// The priors are on orthogonal columns, centred and scaled by each marker's own fit, so no unit or origin matters.

import { byCodePoint, GlmmError, indices, listNames, sum, type Warning } from "@glmm-select/core";
import { type Observations, predictorScale } from "@glmm-select/families";
import { columnsOf, type Design } from "@glmm-select/formula";
import { addProduct, at, type Dense, dense, Grouping, Matrix, rowNorm, toMatrix, transpose } from "@glmm-select/linalg";
import {
  fitDesign,
  kindOf,
  type Model,
  prepare,
  type Settings,
  standardize,
  stateOf,
  transformOf,
  valuesOf,
  verbatim,
} from "@glmm-select/model";
import { subjectTerm } from "../subjects.js";
import type { MarkerRows } from "./subjects.js";

export interface Marker extends MarkerRows {
  readonly design: Design;
  /** The marker fitted alone. */
  readonly model: Model;
  /** The fixed columns that are not random too, whose coefficients alpha all clusters share. */
  readonly coefficients: readonly string[];
  /** In the data's units, the effects and then the coefficients are centre + transform (b, alpha). It is upper triangular. */
  readonly centre: readonly number[];
  readonly transform: Dense;
  readonly start: { readonly alpha: Float64Array; readonly family: Float64Array };
  /** For a Gaussian marker, the prior rate of the rate of its precision. */
  readonly priorRate: number | null;
  /** The first column that is not the intercept, in the problem's row order: what the mean curves run along. */
  readonly axis: { readonly name: string; readonly values: Float64Array } | null;
  readonly warnings: readonly Warning[];
}

export interface Study {
  readonly group: string;
  readonly levels: readonly string[];
  readonly markers: readonly Marker[];
  /** The single fits' predictions of b, with a row for each subject. */
  readonly start: Dense;
}

/** In the predictor's unit. It stands in for a variance that a marker's own fit puts at zero. */
const LEAST_SCALE = 0.02;

/** The places among the fixed columns of those that are random too, and then of the others. */
function placesOf({ fixed, random: [{ terms }] }: Model): number[] {
  const own = terms.map((name) => fixed.findIndex(({ term }) => term === name));
  return [...own, ...indices(fixed.length).filter((j) => !own.includes(j))];
}

/** The columns of b and of alpha, from the design's fixed columns. The offset takes in the single fit's predictor. */
export function columnsFor(
  model: Model,
  transform: Dense,
  fixed: readonly Float64Array[],
  offset: Float64Array | null,
  order: Int32Array | null,
): { z: Matrix; x: Matrix; offset: Matrix } {
  const [places, rows, q] = [placesOf(model), fixed[0].length, model.random[0].terms.length];
  const inOrder = (sources: readonly Float64Array[]): Matrix => verbatim(sources, rows, order).columns;
  const raw = inOrder(places.map((j) => fixed[j]));
  const all = addProduct(Matrix.zeros(rows, places.length), 1, raw, toMatrix(transform));
  const centre = Matrix.from(places.map((j) => model.fixed[j].estimate));
  return {
    z: all.column(0, q),
    x: all.column(q, places.length - q),
    offset: addProduct(offset ? inOrder([offset]) : Matrix.zeros(rows), 1, raw, centre),
  };
}

/** T^-1 B, for an upper triangular T. */
function solveUpper(upper: Dense, right: Dense): Dense {
  const { rows: n, columns } = right;
  const values = right.values.slice();
  for (let c = 0; c < columns * n; c += n) {
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) values[c + i] -= at(upper, i, j) * values[c + j];
      values[c + i] /= at(upper, i, i);
    }
  }
  return { ...right, values };
}

function bindMarker(
  whole: Design,
  settings: Settings,
  subjects: ReadonlyMap<string, number>,
  first: number,
): { marker: Marker; modes: Dense } {
  const model = fitDesign(whole, settings);
  const { familyParameters, blocks } = stateOf(model);
  const { design, problem, order } = prepare(whole, settings);
  const [[block], [{ grouping, form }], rows] = [design.random, problem.blocks, problem.x.rows];
  const [fixed, random] = [columnsOf(design.fixed), columnsOf(block.terms)];
  const estimateOf = (name: string): number | undefined => model.fixed.find(({ term }) => term === name)?.estimate;
  const lacking = random.flatMap(({ name }) => (estimateOf(name) === undefined ? [name] : []));
  if (lacking.length > 0 || !kindOf(block).isOpen) {
    const cause = `Each cluster has its own mean and a full covariance of the random effects, which "${design.formula}" does not allow.`;
    throw new GlmmError("unsupported", cause, "Write (x | g), with each of its effects in the fixed part too.");
  }
  const [columns, q] = [placesOf(model), random.length];
  const basis = transformOf(
    standardize(
      columns.map((j) => fixed[j].values),
      rows,
      null,
      indices,
    ),
  );
  const unit = predictorScale(problem.family, familyParameters);
  const loadings = solveUpper(basis, blocks[0].loadings);
  const scales = columns.map((_, a) => (a < q ? Math.max(rowNorm(loadings, a), LEAST_SCALE * unit) : unit));
  const transform = dense(columns.length, columns.length, (i, j) => at(basis, i, j) * scales[j]);
  const { z, x, offset } = columnsFor(model, transform, valuesOf(design.fixed), design.offset, order);

  const places = block.levels.map((level) => subjects.get(level) ?? 0);
  const own = new Grouping(
    grouping.index.map((level) => places[level]),
    subjects.size,
  );
  const [modes, standard] = [dense(subjects.size, q), solveUpper(transform, transpose(blocks[0].modes))];
  for (const [level, i] of places.entries())
    for (let a = 0; a < q; a++) modes.values[i + a * subjects.size] = at(standard, a, level);
  const names = columns.map((j) => fixed[j].name);
  const axis = [...random, ...fixed].find(({ values }) => values.some((value) => value !== values[0]));
  const marker = {
    design,
    problem: { ...problem, x, offset, intercept: false, blocks: [{ grouping: own, z, form }] },
    first,
    model,
    effects: names.slice(0, q),
    coefficients: names.slice(q),
    centre: columns.map((j) => model.fixed[j].estimate),
    transform,
    start: { alpha: new Float64Array(x.columns), family: familyParameters },
    // The residuals' range is taken as six standard deviations.
    priorRate: problem.family.normal ? 10 / (6 * unit) ** 2 : null,
    axis: axis ? { name: axis.name, values: verbatim([axis.values], rows, order).columns.toArray() } : null,
    warnings: model.warnings
      .filter(({ code }) => code !== "boundary")
      .map(({ code, message }) => ({ code, message: `${design.response.name}: ${message}` })),
  };
  return { marker, modes };
}

/** Fits each marker alone, and puts them all on one list of subjects. A subject may lack some markers. */
export function studyOf(parts: readonly { design: Design; settings: Settings }[]): Study {
  const blocks = parts.map(({ design }) => subjectTerm(design, "A marker"));
  const groups = [...new Set(blocks.map(({ group }) => group))];
  if (groups.length > 1) {
    throw new GlmmError(
      "unsupported",
      `The markers are grouped by ${listNames(groups)}.`,
      "Group them all by the subject.",
    );
  }
  const found = [...new Set(blocks.flatMap(({ levels }) => levels))];
  const isNumeric = found.every((level) => Number.isFinite(Number(level)));
  const levels =
    blocks[0].levels.length === found.length
      ? found
      : found.sort(isNumeric ? (a, b) => Number(a) - Number(b) : byCodePoint);
  const subjects = new Map(levels.map((level, i) => [level, i]));
  const bound: ReturnType<typeof bindMarker>[] = [];
  for (const { design, settings } of parts)
    bound.push(bindMarker(design, settings, subjects, sum(bound.map(({ modes }) => modes.columns))));
  const columns = bound.flatMap(({ modes }) => indices(modes.columns).map((a) => ({ modes, a })));
  const start = dense(levels.length, columns.length, (i, j) => at(columns[j].modes, i, columns[j].a));
  return { group: groups[0], levels, markers: bound.map(({ marker }) => marker), start };
}

/** The marker with other responses, alive in the current workspace. */
export function withResponses(marker: Marker, y: Float64Array): Marker {
  const observations: Observations = { ...marker.problem.observations, y };
  return {
    ...marker,
    problem: { ...marker.problem, observations, conditional: marker.problem.family.bind(observations) },
  };
}
