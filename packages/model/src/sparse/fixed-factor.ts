// A fixed factor of many levels in a linear model, eliminated as a grouping factor with a flat prior.
import { indices, liesWithin, once } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { columnsOf, type Design, markedColumns, recipeOf, type Term } from "@glmm-select/formula";
import { type Estimate, estimateChecked } from "@glmm-select/likelihoods";
import {
  addGram,
  at,
  Cholesky,
  dense,
  FlatGrouping,
  Matrix,
  outerProduct,
  scaleRows,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { assembleModel } from "../assemble/assemble.js";
import { type Model, stateOf } from "../model.js";
import { type Prepared, prepare } from "../prepare/prepare.js";
import { probeSeedOf } from "../prepare/solver.js";
import { referenceOf } from "../reference.js";
import type { Settings } from "../settings.js";
import { withState } from "../state.js";
import { kindOf } from "../terms/kinds.js";
import { standInBlock, takesStandIns } from "./stand-in.js";

/** With fewer levels, written columns are as fast. */
const LEAST_LEVELS = 60;
/** Of a column's mean square, the least that the factor and the earlier columns must leave. */
const INDEPENDENT = 1e-7;

const FLAT_FORM: CovarianceForm = {
  name: "flat",
  size: 1,
  rank: 1,
  parameterCount: 0,
  df: 0,
  invariance: "none",
  scaleParameters: [],
  loadings: () => dense(1, 1, () => 1),
  derivatives: () => [],
  nearest: () => new Float64Array(0),
};

/** Whether the written columns have full rank beside the factor. */
function isIndependent({ problem: { x, blocks } }: Prepared): boolean {
  const { grouping, z } = blocks[blocks.length - 1];
  return withWorkspace(() => {
    const counts = grouping.sum(Matrix.zeros(grouping.levels), z, z);
    const sums = grouping.sum(Matrix.zeros(grouping.levels, x.columns), x, z);
    scaleRows(sums, Matrix.from(counts.values.map((count) => 1 / Math.sqrt(count))), sums);
    const { lower, dropped } = new Cholesky(
      toDense(addGram(addGram(Matrix.zeros(x.columns, x.columns), 1, x), -1, sums)),
    );
    return dropped.length === 0 && indices(x.columns).every((j) => at(lower, j, j) ** 2 > INDEPENDENT * x.rows);
  });
}

/** `model` with the last block's effects among the fixed ones, where `term` stands in `design`. */
function withFactor(design: Design, term: Term, prepared: Prepared, estimate: Estimate, settings: Settings): Model {
  const model = assembleModel(prepared, estimate, settings);
  const state = stateOf(model);
  const { among, withFixed } = estimate.flatCovariances as NonNullable<Estimate["flatCovariances"]>;
  const across = outerProduct(withFixed, prepared.fixedTransform);
  const { modes } = state.blocks[state.blocks.length - 1];
  const [first, count] = [columnsOf(design.fixed.slice(0, design.fixed.indexOf(term))).length, term.columns.length];
  const insert = <T>(others: readonly T[], own: readonly T[]): T[] => [
    ...others.slice(0, first),
    ...own,
    ...others.slice(first),
  ];
  const levels = indices(count);
  const fixed = insert(
    model.fixed,
    term.columns.map(({ name }, k) => ({ term: name, estimate: modes.values[k], se: Math.sqrt(at(among, k, k)) })),
  );
  const vcov = insert(
    (model.vcov ?? []).map((row, j) =>
      insert(
        row,
        levels.map((k) => at(across, k, j)),
      ),
    ),
    levels.map((k) =>
      insert(
        indices(across.columns).map((j) => at(across, k, j)),
        levels.map((l) => at(among, l, k)),
      ),
    ),
  );

  const { [term.label]: _, ...groups } = model.groups;
  const kept = { ...design, random: prepared.design.random.slice(0, -1) };
  // What goes back to the rows works on written columns, which start from this maximum.
  const start = { ...estimate.parameters, covariance: estimate.parameters.covariance.slice(0, -1) };
  const onWritten = once(() =>
    withWorkspace(() => {
      const { problem } = prepare(kept, settings);
      const own = { ...start, fixed: new Float64Array(problem.x.columns) };
      return { ...estimateChecked(settings.likelihood, problem, { start: own }), effects: null };
    }),
  );
  return withState(
    {
      ...model,
      groups,

      fixed,
      vcov,
      random: model.random.slice(0, -1),
    },
    {
      ...state,
      recipe: recipeOf(kept),
      coefficients: Float64Array.from(fixed, ({ estimate: value }) => value),
      blocks: state.blocks.slice(0, -1),
      reference: once(() => referenceOf(design, kept)),
      origin: {
        design: kept,
        settings,
        get estimate() {
          return onWritten();
        },
      },
    },
  );
}

/** The fit of a linear model that has such a factor, or null. Where columns are aliased, the written ones decide which go. */
export function fitFixedFactor(design: Design, settings: Settings): Model | null {
  const isLinear = settings.family.normal && !design.dispersion && takesStandIns(design, settings);
  if (
    !isLinear ||
    probeSeedOf(design) !== undefined ||
    design.random.some((block) => kindOf(block).levels !== "independent")
  )
    return null;
  const [term] = design.fixed
    .filter(({ columns }) => columns.length >= LEAST_LEVELS && columns[0].marks)
    .sort((a, b) => b.columns.length - a.columns.length);
  const column = term && markedColumns(term);
  if (!column || 2 * columnsOf(design.fixed).length > column.length) return null;
  const levelCount = term.columns.length;
  // A factor whose every level lies within one group takes the groups' intercepts.
  const levels = column.map((own) => own + 1);
  if (design.random.some(({ group, index }) => group === term.label || liesWithin(levels, index))) return null;
  const flat = standInBlock({
    group: term.label,
    name: term.label,
    values: Float64Array.from(column, (own) => Number(own >= 0)),
    index: column.map((own) => Math.max(0, own)),
    levelCount,
    form: FLAT_FORM,
    grouping: (ordered) => new FlatGrouping(ordered, levelCount),
  });
  const others = design.fixed.filter((own) => own !== term);
  return withWorkspace(() => {
    const prepared = prepare({ ...design, fixed: others, random: [...design.random, flat] }, settings);
    if (
      prepared.problem.x.columns < columnsOf(others).length ||
      others.some(({ columns }) => columns.length === 0) ||
      !isIndependent(prepared)
    )
      return null;
    const estimate = estimateChecked(settings.likelihood, prepared.problem, { report: settings.report });
    return estimate.flatCovariances ? withFactor(design, term, prepared, estimate, settings) : null;
  });
}
