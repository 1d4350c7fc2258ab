import { predictorScale } from "@glmm-select/families";
import { affine, at, Cholesky, type Dense, dense, withWorkspace } from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { blockStarts, loadingsOf, type RandomBlock, scaleCoordinates } from "../../problem/problem.js";
import { covarianceGradient, dampLoadings } from "../../system/curvature.js";
import { weigh } from "../../system/solver.js";
import type { WorkingModel } from "./working-model.js";

const STEP = 1e-5;

/** Each block's parameters, from a vector that starts with them. */
export function splitCovariance(blocks: readonly RandomBlock[], x: Float64Array): Float64Array[] {
  const starts = blockStarts(0, blocks);
  return blocks.map((_, b) => x.slice(starts[b], starts[b + 1]));
}

/** The working model's ML or REML criterion in the covariance parameters, with its weights and response frozen. */
export class WorkingLikelihood implements Objective {
  readonly #model: WorkingModel;
  readonly #reml: boolean;
  #x: Float64Array = new Float64Array(0);
  #gradient: Float64Array = new Float64Array(0);

  constructor(model: WorkingModel, reml: boolean) {
    this.#model = model;
    this.#reml = reml;
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const model = this.#model;
    const { system, problem } = model;
    const covariance = splitCovariance(problem.blocks, x);
    system.setLoadings(loadingsOf(problem.blocks, covariance));
    const peak = model.solve();
    if (peak === -Infinity) return peak;
    [this.#x, this.#gradient] = [x, gradient];
    withWorkspace(() => {
      const rowGradients = system.likeColumns();
      system.solver.inverseRows(rowGradients);
      for (const part of rowGradients) affine(part, -1, weigh(part, model.weights, part));
      system.addOuter(rowGradients, 1, model.score, model.u);
      if (this.#reml) model.forEachConjugate(({ pull, offset }) => system.addOuter(rowGradients, 1, pull, offset));
      gradient.set(covarianceGradient(system, covariance, rowGradients));
    });
    return peak - (system.solver.logDeterminant() + (this.#reml ? model.fixedFactor.logDeterminant() : 0)) / 2;
  }

  #averageInformation(): Dense {
    return this.#model.averageInformation(splitCovariance(this.#model.problem.blocks, this.#x));
  }

  curvature(): Dense {
    const { family, blocks } = this.#model.problem;
    const scale = predictorScale(family, this.#model.centre.family);
    return dampLoadings(this.#averageInformation(), scaleCoordinates(0, blocks), this.#x, this.#gradient, scale);
  }

  /** The inverse of the expected information at a maximum: twice the average information less the observed. */
  covarianceAt(x: Float64Array): Dense {
    const step = STEP * predictorScale(this.#model.problem.family, this.#model.centre.family);
    const slopeAt = (moved: number): Float64Array => {
      const gradient = new Float64Array(x.length);
      this.evaluate(
        x.map((value, j) => (j === moved ? value + step : value)),
        gradient,
      );
      return gradient;
    };
    const ahead = Array.from(x, (_, j) => slopeAt(j));
    const centre = slopeAt(-1);
    const average = this.#averageInformation();
    const observed = (i: number, j: number): number => (centre[i] + centre[j] - ahead[i][j] - ahead[j][i]) / (2 * step);
    const expected = (i: number, j: number): number =>
      x[i] === 0 || x[j] === 0 ? 0 : 2 * at(average, i, j) - observed(i, j);
    return new Cholesky(dense(x.length, x.length, expected), 1e-4).inverse();
  }
}
