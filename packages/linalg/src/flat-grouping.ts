import { Grouping, type LevelPrior, type SparsePrecision } from "./grouping.js";
import type { Matrix } from "./matrix.js";

function refuseCovariance(): never {
  throw new Error("A flat prior has no covariance.");
}

/** The levels of a fixed factor, to be eliminated as those of a grouping factor are. It is its own prior. @internal */
export class FlatGrouping extends Grouping implements LevelPrior {
  readonly isFlat = true;
  readonly rank = 0;
  readonly precision: SparsePrecision = {
    diagonal: new Float64Array(this.levels),
    from: new Int32Array(0),
    to: new Int32Array(0),
    offDiagonal: new Float64Array(0),
    logDeterminant: 0,
  };
  readonly applyCovariance = refuseCovariance;
  readonly rootColumn = refuseCovariance;

  override get prior(): LevelPrior {
    return this;
  }

  applyPrecision(out: Matrix): Matrix {
    return out.clear();
  }
}
