import { createRandom, indices } from "@glmm-select/core";
import { loadingsOf, RandomSystem } from "@glmm-select/likelihoods";
import {
  addOuterProduct,
  addProduct,
  at,
  combine,
  crossProduct,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  singularValues,
  toDense,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { localize } from "../refine/local.js";
import { requireIndependence, type Space } from "../space/space.js";
import { problemOf } from "../space/support.js";
import type { Point } from "../space/warm-start.js";

const ANTITHETIC_PAIRS = 25;

/** The orthogonal factor M (M'M)^-1/2 of M: of all rotations, the one that agrees best with it. */
function nearestRotation(m: Dense): Dense {
  const { left, values, right } = singularValues(m);
  const kept = dense(left.rows, left.columns, (i, j) => (values[j] > 1e-6 * values[0] ? at(left, i, j) : 0));
  return outerProduct(kept, right);
}

/** For each draw, each of the pilot's blocks' u, from the normal approximation to their law given the data. */
function drawEffects(space: Space, pilot: Point): Dense[][] {
  const random = createRandom(space.plan.options.seed ?? 0, "icq");
  return withWorkspace(() => {
    const { system, modes } = localize(space, pilot).objective;
    const [noise, u] = [Matrix.zeros(system.size), Matrix.zeros(system.size)];
    return indices(ANTITHETIC_PAIRS).flatMap(() => {
      for (let j = 0; j < system.size; j++) noise.values[j] = random.normal();
      system.solver.back(noise);
      return [1, -1].map((sign) => {
        combine(u, 1, modes.u, sign, noise);
        return system.blocks.map((_, b) => toDense(system.blockPart(u, b)));
      });
    });
  });
}

/**
 * The -2 Q of IC_Q (Ibrahim, Zhu and Tang 2008): a model's log-density, averaged over the effects that the pilot fit
 * infers. Each L is first turned to face the pilot's, which changes no covariance.
 */
export function expectedDeviance(space: Space, pilot: Point): (point: Point) => number {
  requireIndependence(space, "IC_Q");
  const draws = drawEffects(space, pilot);
  return ({ support, parameters }) =>
    withWorkspace(() => {
      const problem = problemOf(space, support);
      const { x, offset, conditional } = problem;
      const system = new RandomSystem(problem.blocks);
      const loadings = loadingsOf(problem.blocks, parameters.covariance);
      system.setLoadings(loadings);
      const facing = support.blocks.map(({ block, columns }, b) => {
        const position = pilot.support.blocks.findIndex((other) => other.block === block);
        if (position < 0) return null;
        const { form, columns: known } = pilot.support.blocks[position];
        const { values } = form.loadings(pilot.parameters.covariance[position]);
        const rows = columns.map((column) => known.indexOf(column));
        const target = dense(columns.length, form.rank, (i, j) => (rows[i] < 0 ? 0 : values[rows[i] + j * form.size]));
        return { position, rotation: toMatrix(nearestRotation(crossProduct(loadings[b], target))) };
      });

      const base = addProduct(offset?.clone() ?? Matrix.zeros(x.rows), 1, x, Matrix.from(parameters.fixed));
      const [eta, terms, u] = [Matrix.zeros(x.rows), Matrix.zeros(x.rows, 4), Matrix.zeros(system.size)];
      let logDensity = 0;
      for (const draw of draws) {
        u.clear();
        for (const [b, turn] of facing.entries()) {
          if (turn)
            withWorkspace(() =>
              addOuterProduct(system.blockPart(u, b), 1, toMatrix(draw[turn.position]), turn.rotation),
            );
        }
        conditional.evaluate(terms, system.expand(eta.set(base), 1, u), parameters.family);
        logDensity += total(terms.column(0));
      }
      return -2 * (conditional.constant + logDensity / draws.length);
    });
}
