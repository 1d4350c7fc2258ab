// How many degrees of freedom a linear mixed model spends, and the conditional BIC of Lai, Huang and Lee (2012).
import { dot, GlmmError, sum } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import type { Criterion } from "@glmm-select/criteria";
import { predictorScale } from "@glmm-select/families";
import { loadingsOf, type Problem, RandomSystem } from "@glmm-select/likelihoods";
import { addGram, addProduct, Cholesky, type Dense, inner, Matrix, toDense, withWorkspace } from "@glmm-select/linalg";
import { weightedRows } from "@glmm-select/model";

export function requireLinear({ family }: Pick<Problem, "family">, subject: string): void {
  if (family.normal) return;
  const cause = `${subject} needs a Gaussian response with the identity link, and no residual or dispersionFormula.`;
  throw new GlmmError("unsupported", cause, "Use the default search and criterion, which take every family.");
}

export interface EffectiveSize {
  /** The trace of d fitted / d y at fixed variances, the random effects included. */
  readonly conditional: number;
  /** The same for the fixed part alone. */
  readonly marginal: number;
}

/** `curvature` is the penalty's on the columns `x`, times the residual variance. `system` is factored at unit weights. */
export function effectiveSize(system: RandomSystem, x: Matrix, curvature?: Dense): EffectiveSize {
  return withWorkspace(() => {
    const wx = system.solveMarginal(x.clone());
    const [once, twice] = [x, wx].map((left) => toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, left, wx)));
    const total = { ...once, values: once.values.map((value, k) => value + (curvature?.values[k] ?? 0)) };
    const inverse = new Cholesky(total).inverse().values;
    const rows = system.likeColumns();
    system.solver.inverseRows(rows);
    const random = sum(rows.map((part, f) => inner(part, system.factors[f].a)));
    return { conditional: random + dot(inverse, twice.values), marginal: dot(inverse, once.values) };
  });
}

/** `residual` is the response less the fixed and the random part. */
export function conditionalBicOf(residual: Matrix, variance: number, size: EffectiveSize): number {
  const n = residual.rows;
  return n * Math.log(variance) + inner(residual, residual) / variance + size.conditional * Math.log(n);
}

export const CONDITIONAL_BIC: Criterion = {
  name: "cbic",
  cost: () => 0,
  deviance(problem, parameters) {
    requireLinear(problem, 'The criterion "cbic"');
    const { x, y, blocks } = weightedRows(problem);
    const sigma = predictorScale(problem.family, parameters.family);
    const system = new RandomSystem(blocks);
    system.setLoadings(
      loadingsOf(
        blocks,
        blocks.map(({ form }, b) => rescale(form, parameters.covariance[b], 1 / sigma)),
      ),
    );
    system.solver.factor(Matrix.filled(x.rows, 1));
    const residual = system.solveMarginal(addProduct(y, -1, x, Matrix.from(parameters.fixed)));
    return conditionalBicOf(residual, sigma ** 2, effectiveSize(system, x));
  },
};
