import { GlmmError, type Random } from "@glmm-select/core";
import { loadingsOf, RandomSystem } from "@glmm-select/likelihoods";
import { addProduct, Matrix, withWorkspace } from "@glmm-select/linalg";
import type { Space } from "../space/space.js";
import { problemOf } from "../space/support.js";
import type { Point } from "../space/warm-start.js";

/** A model's linear predictor at the standardized effects that `fill` writes. */
export function predictorAt(space: Space, { support, parameters }: Point, fill: (u: Matrix) => void): Float64Array {
  return withWorkspace(() => {
    const { x, offset, blocks } = problemOf(space, support);
    const system = new RandomSystem(blocks);
    system.setLoadings(loadingsOf(blocks, parameters.covariance));
    const u = Matrix.zeros(system.size);
    fill(u);
    const eta = addProduct(offset?.clone() ?? Matrix.zeros(x.rows), 1, x, Matrix.from(parameters.fixed));
    return system.expand(eta, 1, u).toArray();
  });
}

/** A response drawn from a model, with new random effects. */
export function drawResponse(space: Space, point: Point, random: Random): Float64Array {
  const { family, observations } = space.rows.response;
  const { sample } = family;
  if (!sample || observations.extra.length > 0) {
    const what = observations.predictors?.length ? "a zero or dispersion formula" : `this ${family.name} response`;
    throw new GlmmError("unsupported", `The fence cannot simulate ${what}.`, "Use a criterion.");
  }
  const eta = predictorAt(space, point, (u) => u.values.set(u.values.map(() => random.normal())));
  return eta.map((value, i) => sample(value, point.parameters.family, observations.weights[i], random));
}
