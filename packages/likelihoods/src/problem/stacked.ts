import { GlmmError } from "@glmm-select/core";
import { Grouping, Matrix } from "@glmm-select/linalg";
import type { Problem } from "./problem.js";

/**
 * The same model with all its random effects in one predictor. The rows are repeated for each further predictor that has
 * some, and a block's columns are zero outside its own copy. The parameters are unchanged.
 */
export function stacked(problem: Problem): Problem {
  const { x, offset, blocks, conditional } = problem;
  const names = [...new Set(blocks.flatMap(({ predictor }) => predictor ?? []))];
  if (names.length === 0) return problem;
  if (!conditional.stack || blocks.some(({ grouping }) => grouping.prior)) {
    const cause = `The ${names[0]} part cannot have random terms beside this family, a known() term or correlated residuals.`;
    throw new GlmmError("unsupported", cause, "Keep its fixed terms.");
  }
  const [n, copies] = [x.rows, names.length + 1];
  const within = (copy: number, source: Matrix): Matrix => {
    const result = Matrix.zeros(copies * n, source.columns);
    for (let j = 0; j < source.columns; j++)
      result
        .column(j)
        .view(copy * n, n)
        .set(source.column(j));
    return result;
  };
  const repeated = new Map(
    blocks.map(({ grouping }) => [
      grouping,
      new Grouping(
        new Int32Array(copies * n).map((_, i) => grouping.index[i % n]),
        grouping.levels,
      ),
    ]),
  );
  return {
    ...problem,
    conditional: conditional.stack(names),
    x: within(0, x),
    offset: offset && within(0, offset),
    blocks: blocks.map(({ grouping, z, form, predictor }) => ({
      grouping: repeated.get(grouping) as Grouping,
      z: within(predictor ? names.indexOf(predictor) + 1 : 0, z),
      form,
    })),
  };
}
