// The clusters of subjects who were not in the fit: their class probabilities, averaged over the posterior draws.

import { GlmmError, indices, isGlmmError, listNames, type Response, sum, type Table, take } from "@glmm-select/core";
import { cholesky } from "@glmm-select/covariance";
import { type Observations, observationsOn } from "@glmm-select/families";
import { applyRecipe, buildDesign, type Data, parseFormula, printExpression, toTable } from "@glmm-select/formula";
import { Grouping, Matrix, withWorkspace } from "@glmm-select/linalg";
import { type Model, stateOf } from "@glmm-select/model";
import { columnsFor } from "./markers.js";
import { type FittedMarker, posteriorOf } from "./posterior.js";
import { type Clustering, uncertainMembership } from "./result.js";
import { type MarkerRows, Subjects } from "./subjects.js";

interface NewMarker {
  readonly subjects: readonly string[];
  readonly fixed: readonly Float64Array[];
  readonly offset: Float64Array | null;
  readonly observations: Observations;
}

/** With its labels coded as in the fit. */
function asFitted(response: Response, model: Model): Response {
  const [{ name, levels }, known] = [response, stateOf(model).responseLevels];
  if (!levels || !known) return response;
  const unseen = levels.filter((level) => !known.includes(level));
  if (unseen.length === 0)
    return { ...response, levels: known, values: response.values.map((code) => known.indexOf(levels[code])) };
  const cause = `"${name}" has levels that the model never saw: ${listNames(unseen)}.`;
  throw new GlmmError("new-level", cause, `The known levels are ${listNames(known)}.`);
}

/** A family refuses a constant response, which one subject may well have. So it sees a 0 and a 1 after the real rows. */
function observe(model: Model, response: Response, weights: Float64Array | null): Observations {
  const padded = (values: Float64Array, ...more: number[]): Float64Array => Float64Array.from([...values, ...more]);
  const columns = response.columns?.map((column, k) => padded(column, k, 1 - k)) ?? response.columns;
  const whole = { ...response, values: padded(response.values, 0, 1), columns };
  return stateOf(model).family.observe(whole, weights && padded(weights, 1, 1));
}

/** The marker's complete rows, of which there may be none. */
function readMarker({ model, weights }: FittedMarker, table: Table): NewMarker {
  const { response } = parseFormula(model.formula);
  if (weights === true) {
    const cause = `The weights of "${model.formula}" were given as numbers, so those of new rows are unknown.`;
    throw new GlmmError("unsupported", cause, "Give the marker's weights as the name of a column.");
  }
  try {
    const design = buildDesign(`${response && printExpression(response)} ~ 1`, table, weights ? { weights } : {});
    const { rows, fixed, offset, random } = applyRecipe(stateOf(model).recipe, table);
    const [{ groups }] = random;
    const places = new Map(Array.from(design.rows, (row, i) => [row, i]));
    const kept = indices(rows.length).filter((i) => places.has(rows[i]));
    const all = observe(model, asFitted(design.response, model), design.weights);
    return {
      subjects: kept.map((i) => groups?.levels[groups.codes[i]] ?? ""),
      fixed: fixed.map((column) => take(column, kept)),
      offset: offset && take(offset, kept),
      observations: observationsOn(
        all,
        Int32Array.from(kept, (i) => places.get(rows[i]) ?? 0),
      ),
    };
  } catch (error) {
    if (!isGlmmError(error) || error.code !== "no-rows") throw error;
    const none = new Float64Array(0);
    const observations = { y: none, weights: none, levels: null, extra: [] };
    return { subjects: [], fixed: model.fixed.map(() => none), offset: null, observations };
  }
}

/**
 * Each subject of `data` with its probabilities of the clusters, from all the markers that it has. Every subject counts
 * as new, so its rows must all be here.
 */
export function classify(clustering: Clustering, data: Data): Clustering["membership"] {
  const [{ markers, draws }, table] = [posteriorOf(clustering), toTable(data)];
  const given = markers.map((marker) => readMarker(marker, table));
  const levels = [...new Set(given.flatMap(({ subjects }) => subjects))];
  if (levels.length === 0)
    throw new GlmmError("no-rows", "No row is complete in any marker.", "Check for missing values.");
  const places = new Map(levels.map((level, i) => [level, i]));
  const effects = markers.map(({ model }) => model.random[0].terms);
  return withWorkspace(() => {
    const bound = markers.map(({ model, transform }, r): MarkerRows => {
      const [{ subjects, fixed, offset, observations }, { family }] = [given[r], stateOf(model)];
      const { z, ...columns } = columnsFor(model, transform, fixed, offset, null);
      const grouping = new Grouping(
        Int32Array.from(subjects, (subject) => places.get(subject) ?? 0),
        levels.length,
      );
      const blocks = [{ grouping, z, form: cholesky(z.columns) }];
      return {
        problem: { family, observations, conditional: family.bind(observations), ...columns, intercept: false, blocks },
        first: sum(effects.slice(0, r).map(({ length }) => length)),
        effects: effects[r],
      };
    });
    const subjects = new Subjects(bound);
    const start = Matrix.zeros(subjects.count, subjects.size);
    const scored = draws.map((draw) => {
      const probabilities = new Float32Array(subjects.count * draw.weights.length);
      subjects.logLik(draw, start, probabilities);
      return { probabilities };
    });
    return uncertainMembership({ group: clustering.membership.group, levels }, scored);
  });
}
