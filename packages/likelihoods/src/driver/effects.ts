import { addOuterProduct, affine, type Dense, Matrix, toDense, toMatrix, withWorkspace } from "@glmm-select/linalg";
import { LaplaceObjective } from "../methods/laplace/approximation.js";
import type { BlockEffects } from "../problem/likelihood.js";
import { loadingsOf, type Parameters, type Problem } from "../problem/problem.js";
import type { RandomSystem } from "../system/random-system.js";

/** The effects T b, for each group's b of mean `modes` and covariance `covariances`. @internal */
export function transformEffects({ modes, covariances, determined }: BlockEffects, transform: Dense): BlockEffects {
  const { rows: q, columns: r } = transform;
  const levels = modes.rows;
  return withWorkspace(() => {
    const t = toMatrix(transform);
    const half = addOuterProduct(Matrix.zeros(levels * r, q), 1, toMatrix(covariances).view(0, levels * r, r), t);
    const full = Matrix.zeros(levels, q * q);
    for (let b = 0; b < q; b++) addOuterProduct(full.column(b * q, q), 1, half.view(b * levels * r, levels, r), t);
    return {
      modes: toDense(addOuterProduct(Matrix.zeros(levels, q), 1, toMatrix(modes), t)),
      covariances: toDense(full),
      ...(determined !== undefined && { determined }),
    };
  });
}

/** The effects L u, where u has the mode `u` and the covariance `variance` H^-1. H must be factored. */
export function effectsOf(system: RandomSystem, loadings: readonly Dense[], u: Matrix, variance = 1): BlockEffects[] {
  return system.blocks.map(({ grouping, form: { rank } }, b) =>
    withWorkspace(() => {
      const { factor, first } = system.placements[b];
      const width = system.factors[factor].a.columns;
      const inverse = system.solver.inverseBlocks(factor);
      const own = Matrix.zeros(grouping.levels, rank * rank);
      for (let j = 0; j < rank; j++) {
        affine(own.column(j * rank, rank), variance, inverse.column(first + (first + j) * width, rank));
      }
      const { precision } = grouping.prior ?? {};
      const left = precision && system.solver.traceWith?.(factor, precision);
      const determined = left === undefined ? undefined : grouping.levels * rank - left;
      return transformEffects(
        { modes: toDense(system.blockPart(u, b)), covariances: toDense(own), determined },
        loadings[b],
      );
    }),
  );
}

/** The conditional modes at `parameters`, with the covariances of Laplace's approximation. @internal */
export function conditionalEffects(problem: Problem, parameters: Parameters): BlockEffects[] {
  return withWorkspace(() => {
    const objective = LaplaceObjective.at(problem, parameters);
    return effectsOf(objective.system, loadingsOf(problem.blocks, parameters.covariance), objective.modes.u);
  });
}
