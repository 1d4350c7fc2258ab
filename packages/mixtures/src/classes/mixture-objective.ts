import { concatenate, indices, sum } from "@glmm-select/core";
import { mix } from "@glmm-select/likelihoods";
import { at, type Dense, dense, Matrix, toDense, withWorkspace } from "@glmm-select/linalg";
import { type BlockPenalty, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import { type LinearClass, weighScores } from "./linear-class.js";

/** A point of the mixture's likelihood. */
export interface ClassFit {
  readonly classes: readonly LinearClass[];
  readonly thetas: readonly Float64Array[];
  readonly weights: readonly number[];
  /** A row for each subject. */
  readonly posterior: Dense;
  readonly logLik: number;
  readonly converged: boolean;
  readonly iterations: number;
}

export function columnOf({ rows, values }: Dense, k: number): Float64Array {
  return values.subarray(k * rows, (k + 1) * rows);
}

/** Where each class's parameters start, and then the log-odds. */
export function startsOf(classes: readonly LinearClass[]): number[] {
  return indices(classes.length + 1).map((k) => sum(classes.slice(0, k).map(({ size }) => size)));
}

/** The log-likelihood in each class's parameters, and then the log-odds of each later class against the first. */
export class ClassesObjective implements Objective {
  readonly classes: readonly LinearClass[];
  readonly starts: readonly number[];
  weights: number[] = [];
  posterior: Dense = dense(0, 0);
  thetas: Float64Array[] = [];
  readonly #scores: readonly Float64Array[];

  constructor(classes: readonly LinearClass[]) {
    this.classes = classes;
    this.starts = startsOf(classes);
    this.#scores = classes.map(({ size, subjects }) => new Float64Array(size * subjects));
  }

  static pack({ thetas, weights }: Pick<ClassFit, "thetas" | "weights">): Float64Array {
    return concatenate([...thetas, weights.slice(1).map((weight) => Math.log(weight / weights[0]))]);
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { classes, starts } = this;
    const [count, m] = [classes.length, classes[0].subjects];
    const odds = [1, ...x.subarray(starts[count]).map(Math.exp)];
    this.weights = odds.map((value) => value / sum(odds));
    this.thetas = classes.map((_, k) => x.slice(starts[k], starts[k + 1]));
    const logF = dense(m, count);
    for (const [k, own] of classes.entries()) own.evaluate(this.thetas[k], columnOf(logF, k), this.#scores[k]);
    const value = withWorkspace(() => {
      const posterior = Matrix.zeros(m, count);
      const result = mix(posterior, Matrix.zeros(m), Matrix.from(logF.values, m, count), this.weights);
      this.posterior = toDense(posterior);
      return result;
    });
    gradient.fill(0);
    for (let k = 0; k < count; k++) {
      const own = columnOf(this.posterior, k);
      weighScores(gradient.subarray(starts[k], starts[k + 1]), this.#scores[k], columnOf(logF, k), own);
      if (k > 0) gradient[starts[count] + k - 1] = sum(own) - m * this.weights[k];
    }
    return logF.values.every(Number.isFinite) ? value : -Infinity;
  }

  /** The information if the classes were known, so that a first step is close to EM's. */
  curvature(): Dense {
    const { classes, starts, weights } = this;
    const first = starts[classes.length];
    const n = first + classes.length - 1;
    const result = dense(n, n, (i, j) =>
      i < first || j < first
        ? 0
        : classes[0].subjects * weights[i - first + 1] * (Number(i === j) - weights[j - first + 1]),
    );
    for (const [k, own] of classes.entries()) {
      const block = own.information(this.thetas[k], columnOf(this.posterior, k));
      for (let j = 0; j < own.size; j++)
        for (let i = 0; i < own.size; i++) result.values[starts[k] + i + (starts[k] + j) * n] = at(block, i, j);
    }
    return result;
  }
}

export interface ClimbOptions {
  readonly penalty?: BlockPenalty;
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

/** The local maximum above a point. */
export function climb(from: Pick<ClassFit, "classes" | "thetas" | "weights">, options: ClimbOptions = {}): ClassFit {
  const objective = new ClassesObjective(from.classes);
  const found: Maximum = maximize(objective, ClassesObjective.pack(from), { tolerance: 1e-9, ...options });
  const { classes, thetas, weights, posterior } = objective;
  return {
    classes,
    thetas,
    weights,
    posterior,
    logLik: found.value,
    converged: found.converged,
    iterations: found.iterations,
  };
}
