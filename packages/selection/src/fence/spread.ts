// The standard error of the gap in log-likelihood between two models, from its independent parts (Jiang 2007, 4.5.6).
import { createRandom, GlmmError, indices, sum } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import { addRowProducts, affine, BatchCholesky, Grouping, Matrix, withWorkspace } from "@glmm-select/linalg";
import { localize } from "../refine/local.js";
import type { Space } from "../space/space.js";
import { withObservations } from "../space/subset.js";
import type { Point } from "../space/warm-start.js";
import { drawResponse, predictorAt } from "./sampling.js";

const DRAWS = 200;

/** Each row's cluster: its group, or itself where there is no grouping factor. */
function clustersOf({ rows: { groupings, count } }: Space): Pick<Grouping, "index" | "levels"> {
  if (groupings.every((grouping) => grouping === groupings[0])) {
    return groupings[0] ?? { index: Int32Array.from(indices(count)), levels: count };
  }
  throw new GlmmError("unsupported", "The plain fence needs one grouping factor.", "Use the adaptive fence.");
}

/** Each cluster's Laplace log-likelihood for the response `y`, less a constant that no model changes. */
function clusterLogLiks(space: Space, point: Point, y: Float64Array): Float64Array {
  const { index, levels } = clustersOf(space);
  return withWorkspace(() => {
    const { objective } = localize(withObservations(space, { ...space.rows.response.observations, y }), point);
    const { system, modes, problem } = objective;
    const terms = Matrix.zeros(y.length, 4);
    problem.conditional.evaluate(terms, modes.eta, point.parameters.family);
    const parts = new Grouping(index, levels).sum(Matrix.zeros(levels), terms.column(0), Matrix.filled(y.length, 1));
    const rank = system.size / levels;
    if (rank === 0) return parts.toArray();
    const u = modes.u.view(0, levels, rank);
    addRowProducts(parts, -0.5, u, u);
    // The batch factors I + entries and keeps the diagonal inverted, so these logs add up to log|H| / 2.
    const batch = new BatchCholesky(levels, rank);
    batch.entries.set(system.solver.inverseBlocks(0));
    const diagonal = indices(rank).map((a) => batch.entries.column(a * (rank + 1)));
    for (const entry of diagonal) affine(entry, 1, entry, -1);
    batch.factor();
    return parts.toArray().map((part, k) => part - sum(diagonal.map(({ values }) => Math.log(values[k]))));
  });
}

interface Rule {
  readonly y: Float64Array;
  readonly weight: number;
}

/**
 * For a normal response the gap is quadratic in y, so its mean under `best` follows exactly from the mean response and
 * one step either way along each independent source of noise. Clusters take their steps together.
 */
function exactRule(space: Space, best: Point): Rule[] {
  const { index, levels } = clustersOf(space);
  const { family, observations } = space.rows.response;
  const mean = predictorAt(space, best, () => undefined);
  const seen = new Int32Array(levels);
  const places = index.map((cluster) => seen[cluster]++);
  const sigma = predictorScale(family, best.parameters.family);
  const rank = sum(best.support.blocks.map(({ form }) => form.rank));
  const ahead = [
    ...indices(rank).map((a) => predictorAt(space, best, (u) => u.values.fill(1, a * levels, (a + 1) * levels))),
    ...indices(seen.reduce((a, b) => Math.max(a, b))).map((place) =>
      mean.map((value, i) => value + (places[i] === place ? sigma / Math.sqrt(observations.weights[i]) : 0)),
    ),
  ];
  const steps = ahead.flatMap((y) => [y, y.map((value, i) => 2 * mean[i] - value)]);
  return [{ y: mean, weight: 1 - ahead.length }, ...steps.map((y) => ({ y, weight: 0.5 }))];
}

/** For any model, the standard error of its gap to `best`, taking `best` as true. */
export function createSpread(space: Space, best: Point): (point: Point) => number {
  const { family, observations } = space.rows.response;
  const random = createRandom(space.plan.options.seed ?? 0, "fence");
  const rule = family.normal
    ? exactRule(space, best)
    : indices(DRAWS).map(() => ({ y: drawResponse(space, best, random), weight: 1 / DRAWS }));
  const summarize = (point: Point): Float64Array[] => [
    clusterLogLiks(space, point, observations.y),
    rule
      .map(({ y, weight }) => clusterLogLiks(space, point, y).map((part) => weight * part))
      .reduce((a, b) => a.map((part, k) => part + b[k])),
  ];
  const reference = summarize(best);
  return (point) => {
    const [observed, expected] = summarize(point).map((parts, j) => parts.map((part, k) => reference[j][k] - part));
    const squares = (gaps: Float64Array, centre = 0): number => sum(gaps.map((gap) => (gap - centre) ** 2));
    const variance = squares(observed) - squares(expected);
    return Math.sqrt(variance > 0 ? variance : squares(observed, sum(observed) / observed.length));
  };
}
