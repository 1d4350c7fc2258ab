// Several responses on the same subjects, with their random effects side by side in one vector b.
// Each effect is centred and scaled by its marker's own fit, which is the scale of the priors.

import { byCodePoint, GlmmError, indices, listNames, sum, type Warning } from "@glmm-select/core";
import { type Observations, predictorScale } from "@glmm-select/families";
import { columnsOf, type Design } from "@glmm-select/formula";
import type { Problem } from "@glmm-select/likelihoods";
import { addProduct, affine, at, type Dense, dense, Grouping, inner, Matrix } from "@glmm-select/linalg";
import { fitDesign, kindOf, prepare, type Settings, stateOf, verbatim } from "@glmm-select/model";
import { subjectTerm } from "../subjects.js";

export interface Marker {
  readonly design: Design;
  /** Its `x` has the fixed columns that are not random too. */
  readonly problem: Problem;
  /** Where its effects start in b. */
  readonly first: number;
  /** An effect in the data's units is centre + scale b. */
  readonly effects: readonly { readonly term: string; readonly centre: number; readonly scale: number }[];
  /** A coefficient in the data's units is scale alpha. */
  readonly coefficients: readonly { readonly term: string; readonly scale: number }[];
  readonly start: { readonly alpha: Float64Array; readonly family: Float64Array };
  /** The sd of the coefficients' prior. */
  readonly priorSd: number;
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

const rootMeanSquare = (column: Matrix): number => Math.sqrt(inner(column, column) / column.rows);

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
  const shared = fixed.filter(({ name }) => !random.some((column) => column.name === name));
  const [x, z] = [shared, random].map(
    (columns) =>
      verbatim(
        columns.map(({ values }) => values),
        rows,
        order,
      ).columns,
  );
  const unit = predictorScale(problem.family, familyParameters);
  const effects = random.map(({ name: term }, a) => ({
    term,
    centre: estimateOf(term) ?? 0,
    scale: Math.max(model.random[0].sd[a], (LEAST_SCALE * unit) / rootMeanSquare(z.column(a))),
  }));
  const coefficients = shared.map(({ name: term }, j) => ({ term, scale: 1 / rootMeanSquare(x.column(j)) }));
  const offset = addProduct(
    problem.offset?.clone() ?? Matrix.zeros(rows),
    1,
    z,
    Matrix.from(effects.map(({ centre }) => centre)),
  );
  for (const [a, { scale }] of effects.entries()) affine(z.column(a), scale, z.column(a));
  for (const [j, { scale }] of coefficients.entries()) affine(x.column(j), scale, x.column(j));

  const places = block.levels.map((level) => subjects.get(level) ?? 0);
  const own = new Grouping(
    grouping.index.map((level) => places[level]),
    subjects.size,
  );
  const modes = dense(subjects.size, effects.length);
  for (const [level, i] of places.entries())
    for (const [a, { scale }] of effects.entries())
      modes.values[i + a * subjects.size] = at(blocks[0].modes, level, a) / scale;
  const alpha = Float64Array.from(coefficients, ({ term, scale }) => (estimateOf(term) ?? 0) / scale);
  const axis = [...random, ...fixed].find(({ values }) => values.some((value) => value !== values[0]));
  const marker = {
    design,
    problem: { ...problem, x, offset, intercept: false, blocks: [{ grouping: own, z, form }] },
    first,
    effects,
    coefficients,
    start: { alpha, family: familyParameters },
    priorSd: 100 * Math.max(1, unit, ...alpha.map((value) => Math.abs(value) / 10)),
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
