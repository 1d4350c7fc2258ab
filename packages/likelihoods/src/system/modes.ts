import type { Conditional } from "@glmm-select/families";
import { addScaled, combine, inner, Matrix, total } from "@glmm-select/linalg";
import type { ModeMemory } from "../problem/problem.js";
import type { RandomSystem } from "./random-system.js";
import { addWeighted, type Weights, weigh, weightsOf } from "./solver.js";

const MOST_STEPS = 80;
const MOST_HALVINGS = 40;
/** After this many steps in a row, each cut shorter than the last to stay finite, the peak is at the link's edge. */
const MOST_SQUEEZES = 8;

/** Finds the u that maximizes log f(y | base + A u) - |u|^2 / 2, by Newton's method, and holds the rows' terms there. */
export class Modes {
  readonly u: Matrix;
  readonly eta: Matrix;
  /** s, w and dw / d eta, as `Conditional` defines them. */
  readonly score: Matrix;
  readonly weight: Matrix;
  readonly weightSlope: Matrix;
  /** W, which is `weight` unless the rows are coupled. */
  readonly weights: Weights;
  /** The Newton step that was too small to take. */
  readonly remainder: Matrix;
  readonly #system: RandomSystem;
  readonly #conditional: Conditional;
  readonly #terms: Matrix;
  readonly #gradient: Matrix;
  readonly #scratch: Matrix;
  readonly #memory: ModeMemory;
  /** Whether the last search is the one in `#memory`, so that H is still factored at its weights. */
  #isRemembered = false;

  constructor(system: RandomSystem, conditional: Conditional, rows: number, memory?: ModeMemory) {
    this.#system = system;
    this.#conditional = conditional;
    this.#terms = Matrix.zeros(rows, 4);
    [this.score, this.weight, this.weightSlope] = [1, 2, 3].map((j) => this.#terms.column(j));
    this.weights = weightsOf(conditional, this.weight);
    [this.u, this.remainder, this.#gradient] = [0, 1, 2].map(() => Matrix.zeros(system.size));
    this.eta = Matrix.zeros(rows);
    this.#scratch = Matrix.zeros(rows);
    this.#memory =
      memory?.rows.rows === rows ? memory : { rows: Matrix.zeros(system.size > 0 ? rows : 0, 2), isSet: false };
  }

  /** The maximum without the density's constant, or -Infinity. H is left factored there. `keepsLoadings` says that A is that of the last call. */
  find(base: Matrix, family: Float64Array, tolerance: number, isQuadratic: boolean, keepsLoadings = false): number {
    const isFactored = keepsLoadings && this.#isRemembered;
    this.#isRemembered = false;
    if (this.#memory.isSet && this.#system.size > 0 && !isQuadratic && this.#predict(base, isFactored)) {
      const value = this.#climb(base, family, tolerance, isQuadratic);
      if (value > -Infinity) return value;
    }
    this.u.clear();
    return this.#climb(base, family, tolerance, isQuadratic);
  }

  /** out = W v at the mode. `out` may be `v`. */
  weigh(out: Matrix, v: Matrix): Matrix {
    return weigh(out, this.weights, v);
  }

  /** Makes the present mode the start of later searches. */
  remember(): void {
    if (this.#system.size === 0) return;
    this.#memory.rows.column(0).set(this.weight);
    addWeighted(this.#memory.rows.column(1).set(this.score), 1, this.weights, this.eta);
    this.#memory.isSet = true;
    this.#isRemembered = true;
  }

  #predict(base: Matrix, isFactored: boolean): boolean {
    const weight = weightsOf(this.#conditional, this.#memory.rows.column(0));
    if (!isFactored && !this.#system.solver.factor(weight)) return false;
    addWeighted(this.#scratch.set(this.#memory.rows.column(1)), -1, weight, base);
    this.#system.solve(this.#system.project(this.u, this.#scratch));
    return true;
  }

  #evaluate(base: Matrix, family: Float64Array): number {
    this.#conditional.evaluate(this.#terms, this.#system.expand(this.eta.set(base), 1, this.u), family);
    const value = total(this.#terms.column(0)) - inner(this.u, this.#system.priorPull(this.u)) / 2;
    return Number.isFinite(value) ? value : -Infinity;
  }

  /** Where the density is not log-concave, H can be indefinite away from the mode. */
  #factorConcavePart(): boolean {
    const [from, to] = [this.weight.values, this.#scratch.values];
    for (let i = 0; i < to.length; i++) to[i] = Math.max(0, from[i]);
    return this.#system.solver.factor(this.#scratch);
  }

  #climb(base: Matrix, family: Float64Array, tolerance: number, isQuadratic: boolean): number {
    const { u, remainder } = this;
    const system = this.#system;
    let value = this.#evaluate(base, family);
    let squeezes = 0;
    let lastCuts = 0;
    for (let step = 0; step < MOST_STEPS && squeezes < MOST_SQUEEZES && value > -Infinity; step++) {
      const isExact = (isQuadratic && step > 0) || system.solver.factor(this.weights);
      if (!isExact && !this.#factorConcavePart()) break;
      combine(this.#gradient, 1, system.project(this.#gradient, this.score), -1, system.priorPull(u));
      const decrement = inner(this.#gradient, system.solve(remainder.set(this.#gradient)));
      const isSettled = decrement < tolerance || (isQuadratic && step > 1);
      if (isSettled) return isExact ? value + decrement / 2 : -Infinity;

      const floor = value - 1e-13 * Math.abs(value) - 1e-11;
      addScaled(u, 1, remainder);
      value = this.#evaluate(base, family);
      let cuts = 0;
      // Terms that cancel can round by more than a tiny step gains, so only a sizeable step is checked.
      for (let halving = 1; value < floor && (decrement > 1e-4 || value === -Infinity); halving++) {
        if (halving > MOST_HALVINGS) return -Infinity;
        if (value === -Infinity) cuts++;
        addScaled(u, -(0.5 ** halving), remainder);
        value = this.#evaluate(base, family);
      }
      squeezes = cuts > lastCuts ? squeezes + 1 : 0;
      lastCuts = cuts;
    }
    return -Infinity;
  }
}
