// The fixed terms on the scale on which the additive search penalizes them.

import { columnsOf, isCurve } from "@glmm-select/formula";
import { addProduct, at, type Dense, dense, invert, type Matrix, toMatrix } from "@glmm-select/linalg";
import { transformOf } from "@glmm-select/model";
import { FIXED, type Space } from "../space/space.js";

export interface Group {
  /** Its candidate. */
  readonly id: number;
  readonly x: Matrix;
  /** Its coefficients times this are those on the space's columns. */
  readonly toSpace: Dense;
}

function rangeOf(values: Float64Array): number {
  return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b)) || 1;
}

/**
 * A curve keeps its centred splines, and any other column is centred and divided by its range, as a linear spline
 * would be. `x` holds the space's columns, and is overwritten.
 */
export function groupsOf(space: Space, x: Matrix): Group[] {
  const sources = columnsOf(space.design.fixed);
  return space.candidates.flatMap(({ block, columns, terms: [term], isForced }, id) => {
    if (block !== FIXED) return [];
    const size = columns.length;
    const own = x.column(columns[0], size);
    if (isForced) return { id, x: own, toSpace: dense(size, size, (i, j) => Number(i === j)) };
    const units = columns.map((column) => (isCurve(term) ? 1 : rangeOf(sources[space.fixed.kept[column]].values)));
    const transform = transformOf(space.fixed, columns);
    const toSpace = invert(dense(size, size, (i, j) => units[i] * at(transform, i, j)));
    const copy = own.clone();
    return { id, x: addProduct(own.clear(), 1, copy, toMatrix(toSpace)), toSpace };
  });
}
