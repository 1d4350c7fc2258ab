import { GlmmError, indices, listNames, type Random } from "@glmm-select/core";
import type { SeriesDesign } from "@glmm-select/formula";
import { apply, Cholesky, dense } from "@glmm-select/linalg";
import { checkSeries, residualKind, rowsBySeries, type SeriesShape } from "../prepare/series.js";

/** The series of other rows on the fit's scale of time: a number is its own time, and a label keeps the place that it had. */
function onFittedTimes(shape: SeriesShape, series: SeriesDesign): { shape: SeriesShape; visit: Int32Array } {
  const isNumeric = shape.visits.every((label, k) => Number(label).toPrecision(12) === shape.times[k].toPrecision(12));
  if (isNumeric && residualKind(shape.structure).isMarkov)
    return { shape: { ...shape, times: series.times }, visit: series.visit };
  const unseen = series.visits.filter((label) => !shape.visits.includes(label));
  if (unseen.length > 0) {
    throw new GlmmError(
      "new-level",
      `"${shape.time}" has visits that the model never saw: ${listNames(unseen)}.`,
      `The known ones are ${listNames(shape.visits, 20)}.`,
    );
  }
  const places = series.visits.map((label) => shape.visits.indexOf(label));
  return { shape, visit: series.visit.map((own) => places[own]) };
}

/** What draws a standard normal for each row, correlated as the model's residuals are. */
export function createNoise(
  fitted: SeriesShape,
  parameters: Float64Array,
  series: SeriesDesign,
  rows: Int32Array,
): (random: Random) => Float64Array {
  checkSeries(series, { rows, random: [] });
  const { shape, visit } = onFittedTimes(fitted, series);
  const kind = residualKind(shape.structure);
  const correlation = kind.correlation(shape);
  const between = correlation.between(parameters.subarray(1, 1 + correlation.start.length));
  const roots = new Map<string, Cholesky>();
  const colour = (members: Int32Array, noise: number[]): ArrayLike<number> => {
    const visits = members.map((row) => visit[row]);
    if (kind.isMarkov) {
      for (let k = 1; k < noise.length; k++) {
        const rho = between(visits[k], visits[k - 1]);
        noise[k] = rho * noise[k - 1] + Math.sqrt(1 - rho * rho) * noise[k];
      }
      return noise;
    }
    const root =
      roots.get(`${visits}`) ??
      new Cholesky(dense(noise.length, noise.length, (i, j) => (i === j ? 1 : between(visits[i], visits[j]))));
    roots.set(`${visits}`, root);
    return apply(root.lower, noise);
  };
  const all = rowsBySeries({ index: series.index, visit });
  return (random) => {
    const result = new Float64Array(visit.length);
    for (const members of all) {
      const noise = colour(members, indices(members.length).map(random.normal));
      for (const [k, row] of members.entries()) result[row] = noise[k];
    }
    return result;
  };
}
