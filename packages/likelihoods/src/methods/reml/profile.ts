import { concatenate, indices } from "@glmm-select/core";
import { at, Cholesky, crossProduct, type Dense, dense, submatrix } from "@glmm-select/linalg";
import { maximize, type Objective, positiveDefinite } from "@glmm-select/optimize";

/** In units of about one standard error. */
const STEP = 1e-2;

/** A log-likelihood at its best fixed effects, as a function of the other packed parameters. */
export class Profile implements Objective {
  /** The packed parameters at the point last evaluated. */
  x: Float64Array;
  readonly #likelihood: Objective;
  readonly #fixed: number[];
  readonly #tolerance: number;

  constructor(likelihood: Objective, start: Float64Array, fixedCount: number, tolerance = 1e-13) {
    this.x = start;
    this.#likelihood = likelihood;
    this.#fixed = indices(fixedCount);
    this.#tolerance = tolerance;
  }

  evaluate(others: Float64Array, gradient: Float64Array): number {
    const p = this.#fixed.length;
    const whole = new Float64Array(this.x.length);
    const inFixed: Objective = {
      evaluate: (fixed, slope) => {
        const value = this.#likelihood.evaluate(concatenate([fixed, others]), whole);
        slope.set(whole.subarray(0, p));
        return value;
      },
      curvature: () => submatrix(this.#likelihood.curvature(), this.#fixed),
    };
    const { x, value } = maximize(inFixed, this.x.slice(0, p), { tolerance: this.#tolerance, maxIterations: 100 });
    if (value > -Infinity) this.x = concatenate([x, others]);
    gradient.set(whole.subarray(p));
    return value;
  }

  curvature(): Dense {
    const p = this.#fixed.length;
    const whole = positiveDefinite(this.#likelihood.curvature());
    const others = indices(whole.rows - p, p);
    const root = new Cholesky(submatrix(whole, this.#fixed)).inverseRoot();
    const shared = crossProduct(crossProduct(root, submatrix(whole, this.#fixed, others)));
    return dense(others.length, others.length, (i, j) => at(whole, p + i, p + j) - at(shared, i, j));
  }

  /** The observed information of the fixed effects at the point last evaluated, by central differences. */
  fixedInformation(): Cholesky {
    const { x } = this;
    const guess = this.#likelihood.curvature();
    const columns = this.#fixed.map((j) => {
      const step = STEP / Math.sqrt(at(guess, j, j));
      const [behind, ahead] = [-step, step].map((by) => {
        const gradient = new Float64Array(x.length);
        this.#likelihood.evaluate(
          x.map((value, i) => (i === j ? value + by : value)),
          gradient,
        );
        return gradient;
      });
      return behind.map((value, i) => (value - ahead[i]) / (2 * step));
    });
    return new Cholesky(dense(columns.length, columns.length, (i, j) => (columns[i][j] + columns[j][i]) / 2));
  }
}
