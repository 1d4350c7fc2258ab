import { GlmmError } from "@glmm-select/core";
import { Grouping, Matrix } from "@glmm-select/linalg";
import type { Problem } from "./problem.js";

/**
 * The rows once for the mean, and again for each of some further predictors, which can then have random effects.
 * It allocates in the caller's workspace.
 * @internal
 */
export class Stack {
  readonly #predictors: readonly string[];
  readonly #groupings = new Map<Grouping, Grouping>();

  constructor(predictors: readonly string[]) {
    this.#predictors = predictors;
  }

  /** New columns that are zero outside the copy of `predictor`, by default the mean's. */
  columns(source: Matrix, predictor?: string): Matrix {
    const { rows, columns } = source;
    const copy = predictor ? this.#predictors.indexOf(predictor) + 1 : 0;
    const result = Matrix.zeros((this.#predictors.length + 1) * rows, columns);
    for (let j = 0; j < columns; j++)
      result
        .column(j)
        .view(copy * rows, rows)
        .set(source.column(j));
    return result;
  }

  /** The same groups in every copy. */
  grouping(source: Grouping): Grouping {
    const known = this.#groupings.get(source);
    if (known) return known;
    const { index, levels } = source;
    const repeated = new Int32Array((this.#predictors.length + 1) * index.length);
    for (let first = 0; first < repeated.length; first += index.length) repeated.set(index, first);
    const grouping = new Grouping(repeated, levels);
    this.#groupings.set(source, grouping);
    return grouping;
  }

  /** The same model with all its random effects in one predictor. The parameters are unchanged. */
  problem(problem: Problem): Problem {
    const { x, offset, blocks, conditional } = problem;
    if (!conditional.stack || blocks.some(({ grouping }) => grouping.prior)) {
      const cause = `The ${this.#predictors[0]} part cannot have random terms beside this family, a known() term or correlated residuals.`;
      throw new GlmmError("unsupported", cause, "Keep its fixed terms.");
    }
    return {
      ...problem,
      conditional: conditional.stack(this.#predictors),
      x: this.columns(x),
      offset: offset && this.columns(offset),
      blocks: blocks.map(({ grouping, z, form, predictor }) => ({
        grouping: this.grouping(grouping),
        z: this.columns(z, predictor),
        form,
      })),
      lastMode: undefined,
    };
  }
}

/** `problem`, with its rows stacked if a further predictor has random effects. */
export function stacked(problem: Problem): Problem {
  if (!problem.blocks.some(({ predictor }) => predictor)) return problem;
  return new Stack([...new Set(problem.blocks.flatMap(({ predictor }) => predictor ?? []))]).problem(problem);
}
