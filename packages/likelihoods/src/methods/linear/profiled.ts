import { indices } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import {
  addCrossProduct,
  addGram,
  addOuterProduct,
  addProduct,
  affine,
  at,
  Cholesky,
  type Dense,
  DesignColumns,
  dense,
  inner,
  Matrix,
  submatrix,
  toDense,
  toMatrix,
  weightedSum,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { effectsOf } from "../../driver/effects.js";
import type { BlockEffects } from "../../problem/likelihood.js";
import type { LinearData } from "../../problem/linear-data.js";
import { blockStarts, isFlat, loadingsOf, scaleCoordinates } from "../../problem/problem.js";
import {
  addLoadingCurvature,
  covarianceGradient,
  dampLoadings,
  dampShapes,
  loadingGradients,
  marginalGram,
  weighted,
  writeVarianceDirections,
} from "../../system/curvature.js";
import { RandomSystem } from "../../system/random-system.js";
import { LevelProducts } from "./level-products.js";

/** Whether a form takes any covariance of several effects, with the entries of L as its parameters. */
export function isUnstructured({ pattern, size, rank }: CovarianceForm): boolean {
  return (pattern === "triangular" || pattern === "full") && size > 1 && rank === size;
}

export interface ProfileSettings {
  readonly reml: boolean;
  /** The rows of the original data. */
  readonly rows: number;
  readonly knownSigma: number | null;
}

/**
 * The log-likelihood of a linear mixed model, up to a constant, in the parameters of L / sigma alone: beta and sigma
 * take their best values. With V = I + A A' and e = V^-1 (y - X beta), dl / dL = Z'(e u' / sigma^2 - A H^-1).
 * @internal
 */
export class ProfiledObjective implements Objective {
  readonly system: RandomSystem;
  readonly u: Matrix;
  readonly residual: Matrix;
  readonly ones: Matrix;
  beta: Float64Array = new Float64Array(0);
  /** sigma^2 */
  variance = 1;
  /** Of X'V^-1 X. */
  fixedFactor = new Cholesky(dense(0, 0));
  /** The rows, less the coefficients under REML. */
  readonly freedom: number;
  /** The effects that are integrated out. Under ML those of a flat block are not. */
  readonly #integrated: RandomSystem;
  readonly #xy: Matrix;
  readonly #gram: Matrix;
  #products: LevelProducts | null;
  readonly settings: ProfileSettings;
  #x: Float64Array = new Float64Array(0);
  #gradient: Float64Array = new Float64Array(0);
  #inLoadings: Dense[] = [];

  constructor({ xy, blocks }: LinearData, settings: ProfileSettings) {
    this.system = new RandomSystem(blocks);
    this.u = Matrix.zeros(this.system.size);
    this.residual = Matrix.zeros(xy.rows);
    this.ones = Matrix.filled(xy.rows, 1);
    const flatLevels = blocks.find(isFlat)?.grouping.levels ?? 0;
    this.freedom = settings.rows - (settings.reml ? xy.columns - 1 + flatLevels : 0);
    this.#integrated = flatLevels > 0 && !settings.reml ? new RandomSystem(blocks.slice(0, -1)) : this.system;
    this.#xy = xy;
    this.#gram = new DesignColumns(xy).gram();
    this.#products = LevelProducts.of(this.system, xy);
    this.settings = settings;
  }

  /** To be called after the data's columns have been overwritten. */
  refresh(): void {
    this.#products = null;
    addGram(this.#gram.clear(), 1, this.#xy);
  }

  split(x: Float64Array): Float64Array[] {
    const starts = blockStarts(0, this.system.blocks);
    return this.system.blocks.map((_, b) => x.slice(starts[b], starts[b + 1]));
  }

  /** `inData` receives the gradient in the entries of the data. */
  evaluate(x: Float64Array, gradient: Float64Array, inData?: LinearData): number {
    const { system, u, residual } = this;
    const { reml, knownSigma } = this.settings;
    const p = this.#xy.columns - 1;
    const covariance = this.split(x);
    const integrated = this.#integrated;
    for (const own of integrated === system ? [system] : [system, integrated]) {
      own.setCovariance(covariance);
      if (!own.solver.factor(this.ones)) return -Infinity;
    }
    this.#x = x;
    this.#gradient = gradient;

    return withWorkspace(() => {
      const products = inData ? null : this.#products;
      const { left, right, finish } = system.halves(this.#xy, products?.project(loadingsOf(system.blocks, covariance)));
      const gram = toDense(addGram(this.#gram.clone(), -1, left, right));
      const inShapes = new Float64Array(gradient.length);
      this.fixedFactor = new Cholesky(submatrix(gram, indices(p)), 1e-15);
      if (this.fixedFactor.dropped.length > 0) return -Infinity;
      this.beta = this.fixedFactor.solve(indices(p).map((j) => at(gram, j, p)));
      const rowGradients = system.likeColumns();
      integrated.solver.inverseRows(rowGradients.slice(0, integrated.factors.length));
      for (const part of rowGradients) affine(part, -1, part);

      /** Leaves in u and `residual` the modes and V^-1 times a combination of the columns, or only its part -A u. */
      const project = (combination: Matrix, isWhole = true): void => {
        finish(addProduct(u.clear(), 1, right.column(0, combination.rows), combination));
        system.expand(residual.clear(), -1, u);
        if (isWhole) addProduct(residual, 1, this.#xy.column(0, combination.rows), combination);
      };
      const fromProducts = products ? system.blocks.map(({ form }) => dense(form.size, form.rank)) : [];
      inData?.xy.clear();
      if (reml) {
        // -log|X'V^-1 X| / 2 adds a term like the response's for each conjugate direction of X.
        const root = toMatrix(this.fixedFactor.inverseRoot());
        for (let j = 0; j < p; j++) {
          project(root.view(j * p, j + 1), !products);
          products?.addGradients(fromProducts, root.view(j * p, j + 1), u);
          system.addOuter(rowGradients, 1, residual, u);
          system.addShapeForms(inShapes, -0.5, u, u);
          if (inData) addOuterProduct(inData.xy.column(0, j + 1), -1, residual, root.view(j * p, j + 1));
        }
      }
      const combination = Matrix.from(indices(p + 1).map((j) => (j < p ? -this.beta[j] : 1)));
      project(combination);
      const squares = inner(residual, residual) + inner(u, system.priorPull(u));
      this.variance = knownSigma === null ? squares / this.freedom : knownSigma ** 2;
      system.addOuter(rowGradients, 1 / this.variance, residual, u);
      system.addShapeForms(inShapes, -0.5 / this.variance, u, u);
      integrated.addShapeTraces(inShapes);
      this.#inLoadings = loadingGradients(system, rowGradients).map((own, b) =>
        products ? weightedSum(own, [own, fromProducts[b]], [1, 1]) : own,
      );
      gradient.set(
        covarianceGradient(system, covariance, rowGradients, this.#inLoadings).map((slope, j) => slope + inShapes[j]),
      );
      if (inData) {
        addOuterProduct(inData.xy, -1 / this.variance, residual, combination);
        for (const [b, { z, form }] of inData.blocks.entries()) {
          addOuterProduct(z.clear(), 1, system.blockColumns(rowGradients, b), toMatrix(form.loadings(covariance[b])));
        }
      }
      const determinants = integrated.solver.logDeterminant() + (reml ? this.fixedFactor.logDeterminant() : 0);
      return -(this.freedom * Math.log(this.variance) + squares / this.variance + determinants) / 2;
    });
  }

  /** Each block's effects given the fixed ones, among which a flat block's count. */
  effects(): BlockEffects[] {
    const { system, u, variance } = this;
    const covariance = this.split(this.#x);
    const loadings = loadingsOf(system.blocks, covariance);
    const all = effectsOf(system, loadings, u, variance);
    if (!system.blocks.some(isFlat)) return all;
    const given = new RandomSystem(system.blocks.slice(0, -1));
    given.setCovariance(covariance);
    given.solver.factor(this.ones);
    return [...effectsOf(given, loadings, u, variance), all[all.length - 1]];
  }

  /** The covariance of a flat block's effects with each other, and with beta. */
  flatCovariances(): { among: Dense; withFixed: Dense } {
    const { system, variance } = this;
    const [b, p] = [system.blocks.length - 1, this.beta.length];
    return withWorkspace(() => {
      const among = system.solver.inverseAmong?.(system.placements[b].factor) as Matrix;
      const [effects, pulled] = [Matrix.zeros(system.size, p), Matrix.zeros(among.rows, p)];
      system.solveMarginal(this.#xy.column(0, p).clone(), undefined, effects);
      for (let j = 0; j < p; j++) pulled.column(j).set(system.blockPart(effects.column(j), b));
      const withFixed = addProduct(
        Matrix.zeros(among.rows, p),
        -variance,
        pulled,
        toMatrix(this.fixedFactor.inverse()),
      );
      addOuterProduct(affine(among, variance, among), -1, withFixed, pulled);
      return { among: toDense(among), withFixed: toDense(withFixed) };
    });
  }

  /** `further` are the directions (dV / d theta) e / sqrt 2 of parameters that follow the blocks'. */
  curvature(further?: Matrix): Dense {
    const { system, residual, variance } = this;
    const n = this.#x.length + (further?.columns ?? 0);
    const curvature = withWorkspace(() => {
      const directions = Matrix.zeros(residual.rows, n);
      writeVarianceDirections(directions, system, this.split(this.#x), this.u, residual);
      if (further) directions.column(this.#x.length, further.columns).set(further);
      const gram = marginalGram(system, residual.rows, [weighted(directions, null)]);
      const shared = addCrossProduct(Matrix.zeros(n), 1, directions, residual).values;
      const profiled = this.settings.knownSigma === null ? 1 / (variance * this.freedom) : 0;
      return dense(n, n, (i, j) => (at(gram, i, j) - profiled * shared[i] * shared[j]) / variance);
    });
    const [starts, covariance] = [blockStarts(0, system.blocks), this.split(this.#x)];
    for (const [b, block] of system.blocks.entries()) {
      // A pair of effects converges as fast without the costlier term.
      if (isUnstructured(block.form) && block.form.size > 2)
        addLoadingCurvature(curvature, starts[b], block, covariance[b], this.#inLoadings[b]);
      else dampLoadings(curvature, scaleCoordinates(starts[b], [block]), this.#x, this.#gradient, 1);
    }
    return dampShapes(curvature, 0, system.blocks);
  }
}
