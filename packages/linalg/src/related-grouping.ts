import { type Dense, toMatrix } from "./dense.js";
import type { LevelPrior } from "./grouping.js";
import { Grouping } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { addCrossProduct, addProduct } from "./products.js";
import { withWorkspace } from "./workspace.js";

/** A covariance K among levels, which may be singular: K = root root', and its pseudo-inverse is dual dual'. */
export interface Relation {
  readonly root: Dense;
  readonly dual: Dense;
}

function applyGram(out: Matrix, factor: Matrix, v: Matrix): Matrix {
  return withWorkspace(() => {
    const half = addCrossProduct(Matrix.zeros(factor.columns, v.columns), 1, factor, v);
    return addProduct(out.clear(), 1, factor, half);
  });
}

/** A grouping whose levels have a dense covariance. It is its own prior. @internal */
export class RelatedGrouping extends Grouping implements LevelPrior {
  readonly root: Matrix;
  readonly #dual: Matrix;

  constructor(index: Int32Array, { root, dual }: Relation) {
    super(index, root.rows);
    this.root = toMatrix(root);
    this.#dual = toMatrix(dual);
  }

  override get prior(): LevelPrior {
    return this;
  }

  get rank(): number {
    return this.root.columns;
  }

  rootColumn(column: number): Matrix {
    return this.root.column(column);
  }

  /** out = K v, for a row of `v` to each level. `out` may be `v`. */
  applyCovariance(out: Matrix, v: Matrix): Matrix {
    return applyGram(out, this.root, v);
  }

  /** Likewise with the pseudo-inverse of K. */
  applyPrecision(out: Matrix, v: Matrix): Matrix {
    return applyGram(out, this.#dual, v);
  }
}
