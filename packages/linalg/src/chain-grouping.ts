// Levels that follow one another in time: u[k] = rho[k] u[k - 1] + sqrt(variance[k]) e[k], with e standard normal.
import { indices } from "@glmm-select/core";
import { Grouping, type LevelPrior, type SparsePrecision } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { applySparse } from "./sparse-precision.js";

/** How a level follows the one before it, and the derivatives of both numbers in the shape. @internal */
export type Link = readonly [rho: number, variance: number, rhoSlope: number, varianceSlope: number];

type Tridiagonal = { -readonly [K in keyof SparsePrecision]: SparsePrecision[K] };

/**
 * `lags` are the times since each level's predecessor, and Infinity where a series starts. It is its own prior.
 * @internal
 */
export class ChainGrouping extends Grouping implements LevelPrior {
  readonly rank: number;
  readonly precision: Tridiagonal;
  readonly shape: { set(value: number): void; readonly slope: Tridiagonal };
  readonly #rho: Float64Array;
  readonly #variance: Float64Array;

  constructor(index: Int32Array, lags: Float64Array, linkAt: (lag: number, shape: number) => Link) {
    super(index, lags.length);
    const to = Int32Array.from(indices(lags.length).filter((k) => lags[k] < Infinity));
    const from = to.map((k) => k - 1);
    const blank = (): Tridiagonal => {
      const [diagonal, offDiagonal] = [new Float64Array(lags.length), new Float64Array(to.length)];
      return { diagonal, from, to, offDiagonal, logDeterminant: 0 };
    };
    this.rank = lags.length;
    this.precision = blank();
    this.#rho = new Float64Array(lags.length);
    this.#variance = new Float64Array(lags.length).fill(1);
    this.shape = { slope: blank(), set: (shape) => this.#link(lags, (lag) => linkAt(lag, shape)) };
  }

  override get prior(): LevelPrior {
    return this;
  }

  #link(lags: Float64Array, linkAt: (lag: number) => Link): void {
    const [{ precision }, { slope }] = [this, this.shape];
    precision.diagonal.fill(1);
    slope.diagonal.fill(0);
    precision.logDeterminant = slope.logDeterminant = 0;
    const known = new Map<number, Link>();
    let [lag, rho, variance, rhoSlope, varianceSlope, logVariance] = [Number.NaN, 0, 1, 0, 0, 0];
    for (let e = 0; e < precision.to.length; e++) {
      const k = precision.to[e];
      if (lags[k] !== lag) {
        lag = lags[k];
        if (!known.has(lag)) known.set(lag, linkAt(lag));
        [rho, variance, rhoSlope, varianceSlope] = known.get(lag) as Link;
        logVariance = Math.log(variance);
      }
      const weight = 1 / variance;
      const weightSlope = -varianceSlope * weight * weight;
      this.#rho[k] = rho;
      this.#variance[k] = variance;
      precision.diagonal[k] = weight;
      precision.diagonal[k - 1] += rho * rho * weight;
      precision.offDiagonal[e] = -rho * weight;
      precision.logDeterminant -= logVariance;
      slope.diagonal[k] = weightSlope;
      slope.diagonal[k - 1] += rho * (2 * rhoSlope * weight + rho * weightSlope);
      slope.offDiagonal[e] = -rhoSlope * weight - rho * weightSlope;
      slope.logDeterminant -= varianceSlope * weight;
    }
  }

  applyCovariance(out: Matrix, v: Matrix): Matrix {
    if (out.address !== v.address) out.set(v);
    const [rho, variance] = [this.#rho, this.#variance];
    for (let j = 0; j < out.columns; j++) {
      const { values } = out.column(j);
      for (let k = this.levels - 1; k > 0; k--) values[k - 1] += rho[k] * values[k];
      for (let k = 1; k < this.levels; k++) values[k] = rho[k] * values[k - 1] + variance[k] * values[k];
    }
    return out;
  }

  applyPrecision(out: Matrix, v: Matrix): Matrix {
    return applySparse(out, this.precision, v);
  }

  rootColumn(column: number): Matrix {
    const result = Matrix.zeros(this.levels);
    const { values } = result;
    values[column] = Math.sqrt(this.#variance[column]);
    for (let k = column + 1; k < this.levels; k++) values[k] = this.#rho[k] * values[k - 1];
    return result;
  }
}
