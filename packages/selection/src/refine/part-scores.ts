// Score tests for the fixed terms of the zero and dispersion parts. They come from the model that has those terms, at
// coefficients of zero, and so hold for any family and any residual structure.
import { dot, indices, take } from "@glmm-select/core";
import { LaplaceObjective, pack } from "@glmm-select/likelihoods";
import { Cholesky, crossProduct, type Dense, submatrix, weightedSum, withWorkspace } from "@glmm-select/linalg";
import { positiveDefinite } from "@glmm-select/optimize";
import { movedCoefficients } from "../space/part-columns.js";
import { FIXED, partBlock, type Space } from "../space/space.js";
import { coordinatesOf, problemOf, type Support } from "../space/support.js";
import type { Point } from "../space/warm-start.js";
import type { FixedOffer } from "./fixed-scores.js";

/** The terms that are scored at once. The work grows as their square. */
const PANEL = 12;
/** A column with less than this share of its information left is spanned by the model's. */
const SPANNED = 1e-4;

/** The approximation at a model that has been widened by some terms. */
interface Widened {
  readonly objective: LaplaceObjective;
  readonly gradient: Float64Array;
  /** The new terms, with their positions in the packed parameters. */
  readonly terms: readonly { readonly id: number; readonly coordinates: readonly number[] }[];
}

/** What `measure` makes of the parts' fixed terms among `outsiders`. */
function measureWidened<T>(
  space: Space,
  { support, parameters }: Point,
  outsiders: readonly number[],
  measure: (widened: Widened) => T[],
): T[] {
  const ids = outsiders.filter((id) => space.candidates[id].block < FIXED);
  return indices(Math.ceil(ids.length / PANEL)).flatMap((panel) => {
    const added = ids.slice(panel * PANEL, (panel + 1) * PANEL);
    const partColumns = support.partColumns.map((columns, k) => [
      ...columns,
      ...added.flatMap((id) => (space.candidates[id].block === partBlock(k) ? space.candidates[id].columns : [])),
    ]);
    const wider: Support = { ...support, partColumns };
    const x = pack({
      ...parameters,
      family: movedCoefficients(space, parameters.family, support.partColumns, partColumns),
    });
    return withWorkspace(() => {
      const [objective, gradient] = [new LaplaceObjective(problemOf(space, wider), 1e-8), new Float64Array(x.length)];
      objective.evaluate(x, gradient);
      return measure({
        objective,
        gradient,
        terms: added.map((id) => ({ id, coordinates: coordinatesOf(space, wider, id) })),
      });
    });
  });
}

/** The gradient of the log-likelihood in each such term's coefficients. */
export function partGradients(
  space: Space,
  point: Point,
  outsiders: readonly number[],
): { id: number; gradient: Float64Array }[] {
  return measureWidened(space, point, outsiders, ({ gradient, terms }) =>
    terms.map(({ id, coordinates }) => ({ id, gradient: take(gradient, coordinates) })),
  );
}

/** The information on the coordinates `own` that is left once those that `root` whitens are estimated too. */
function efficientInformation(curvature: Dense, own: readonly number[], others: readonly number[], root: Dense): Dense {
  const [whole, shared] = [submatrix(curvature, own), crossProduct(root, submatrix(curvature, others, own))];
  const left = weightedSum(whole, [whole, crossProduct(shared)], [1, -1]);
  for (let j = 0; j < left.values.length; j += own.length + 1) {
    left.values[j] = Math.abs(left.values[j]) + SPANNED * Math.abs(whole.values[j]);
  }
  return positiveDefinite(left);
}

/** Half of Rao's statistic for each such term. */
export function partOffers(space: Space, point: Point, outsiders: readonly number[]): FixedOffer[] {
  return measureWidened(space, point, outsiders, ({ objective, gradient, terms }) => {
    const [curvature, added] = [objective.curvature(), new Set(terms.flatMap(({ coordinates }) => coordinates))];
    const present = indices(gradient.length).filter((j) => !added.has(j));
    const root = new Cholesky(positiveDefinite(submatrix(curvature, present))).inverseRoot();
    return terms.map(({ id, coordinates }) => {
      const information = efficientInformation(curvature, coordinates, present, root);
      const whitened = new Cholesky(information).forward(take(gradient, coordinates));
      return { id, gain: dot(whitened, whitened) / 2 };
    });
  });
}
