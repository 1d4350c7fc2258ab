import { dot } from "@glmm-select/core";
import { pullBack } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import { at, type Dense, dense } from "@glmm-select/linalg";
import { blockStarts, type Problem, unpack } from "../../problem/problem.js";

/**
 * Free loadings can rotate without changing the model. A grid or a sample is not quite indifferent to that, and the
 * optimizer would chase its error. This is a spring that holds the rotation of a first point and costs any model nothing.
 */
export class Gauge {
  /** The direction of each rotation, times the root of the spring's stiffness. */
  readonly #turns: Float64Array[] = [];
  readonly #origin: Float64Array;

  constructor(problem: Problem, origin: Float64Array) {
    const { covariance, family } = unpack(problem, origin);
    const starts = blockStarts(problem.x.columns, problem.blocks);
    this.#origin = origin.slice();
    for (const [block, { form, grouping }] of problem.blocks.entries()) {
      const { size, rank } = form;
      if (form.parameterCount < size * rank || form.parameterCount === form.df) continue;
      const loadings = form.loadings(covariance[block]);
      const stiffness = Math.sqrt(grouping.levels) / predictorScale(problem.family, family);
      for (let a = 0; a < rank; a++) {
        for (let b = 0; b < a; b++) {
          const turned = dense(size, rank, (i, j) =>
            j === a ? at(loadings, i, b) : j === b ? -at(loadings, i, a) : 0,
          );
          const direction = pullBack(form, covariance[block], turned);
          const length = Math.hypot(...direction);
          if (length === 0) continue;
          const turn = new Float64Array(origin.length);
          for (const [j, value] of direction.entries()) turn[starts[block] + j] = (stiffness * value) / length;
          this.#turns.push(turn);
        }
      }
    }
  }

  /** The spring's cost at `x`. Its pull is added to `gradient`. */
  pull(x: Float64Array, gradient: Float64Array): number {
    let cost = 0;
    for (const turn of this.#turns) {
      const stretch = dot(turn, x) - dot(turn, this.#origin);
      for (let j = 0; j < x.length; j++) gradient[j] -= stretch * turn[j];
      cost += (stretch * stretch) / 2;
    }
    return cost;
  }

  stiffen(curvature: Dense): Dense {
    const { rows: n, values } = curvature;
    for (const turn of this.#turns) {
      for (let j = 0; j < n; j++) if (turn[j] !== 0) for (let i = 0; i < n; i++) values[i + j * n] += turn[i] * turn[j];
    }
    return curvature;
  }
}
