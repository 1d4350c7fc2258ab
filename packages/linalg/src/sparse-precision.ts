// A prior over levels that is given by its sparse precision Q, as a pedigree, a map or a random walk is.
import { indices, sum } from "@glmm-select/core";
import { Cholesky } from "./cholesky.js";
import { ConstrainedRoot, type Root } from "./constrained-root.js";
import { type Dense, toDense, toMatrix } from "./dense.js";
import { eliminate } from "./elimination.js";
import { Grouping, type LevelPrior, type SparsePrecision, type SparseSymmetric } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { addGram, addProduct } from "./products.js";
import { SparseCholesky } from "./sparse-cholesky.js";
import { SparsePattern } from "./sparse-pattern.js";
import { withWorkspace } from "./workspace.js";

/** out = A v for each column. `out` may be `v`. @internal */
export function applySparse(out: Matrix, { diagonal, from, to, offDiagonal }: SparseSymmetric, v: Matrix): Matrix {
  const [source, target, n] = [out.address === v.address ? v.toArray() : v.values, out.values, diagonal.length];
  for (let first = 0; first < target.length; first += n) {
    for (let i = 0; i < n; i++) target[first + i] = diagonal[i] * source[first + i];
    for (let e = 0; e < from.length; e++) {
      target[first + from[e]] += offDiagonal[e] * source[first + to[e]];
      target[first + to[e]] += offDiagonal[e] * source[first + from[e]];
    }
  }
  return out;
}

/** What a pin adds to its level's diagonal entry. @internal */
export function pinWeight({ diagonal }: SparseSymmetric, level: number): number {
  return diagonal[level] || 1;
}

/** The Cholesky factor of a sparse symmetric matrix plus a diagonal, applied in the matrix's own order. */
class SparseRoot implements Root {
  readonly #pattern: SparsePattern;
  readonly #cholesky: SparseCholesky;

  constructor(private readonly matrix: SparseSymmetric) {
    const n = matrix.diagonal.length;
    this.#pattern = new SparsePattern(eliminate(n, matrix, 0), new Int32Array(n).fill(1));
    this.#cholesky = new SparseCholesky(this.#pattern);
  }

  factor(added: Float64Array): boolean {
    const [{ diagonal, from, to, offDiagonal }, { firsts }] = [this.matrix, this.#pattern];
    const entries = this.#cholesky.entries.clear().values;
    for (const [i, place] of firsts.entries()) entries[this.#pattern.locate(place, place)] = diagonal[i] + added[i];
    for (const [e, value] of offDiagonal.entries())
      entries[this.#pattern.locate(firsts[from[e]], firsts[to[e]])] = value;
    return this.#cholesky.factor();
  }

  #diagonalOf({ values }: Matrix): Float64Array {
    return Float64Array.from(this.#pattern.firsts, (place) => values[this.#pattern.locate(place, place)]);
  }

  pivots(): Float64Array {
    return this.#diagonalOf(this.#cholesky.entries);
  }

  inverseDiagonal(): Float64Array {
    return withWorkspace(() =>
      this.#diagonalOf(this.#cholesky.selectedInverse(Matrix.zeros(this.#pattern.entryCount))),
    );
  }

  forward(x: Matrix): Matrix {
    const [source, { values }] = [x.toArray(), x];
    for (let i = 0; i < source.length; i++) values[this.#pattern.firsts[i]] = source[i];
    return this.#cholesky.forward(x);
  }

  back(x: Matrix): Matrix {
    const [source, { values }] = [this.#cholesky.back(x).toArray(), x];
    for (let i = 0; i < source.length; i++) values[i] = source[this.#pattern.firsts[i]];
    return x;
  }

  logDeterminant(): number {
    return this.#cholesky.logDeterminant();
  }
}

function pinColumns(matrix: SparseSymmetric, pins: readonly number[]): Matrix {
  const columns = Matrix.zeros(matrix.diagonal.length, pins.length);
  for (const [j, level] of pins.entries()) columns.column(j).values[level] = Math.sqrt(pinWeight(matrix, level));
  return columns;
}

function factorPinned(inner: SparseRoot, matrix: SparseSymmetric, pins: readonly number[]): boolean {
  const added = new Float64Array(matrix.diagonal.length);
  for (const level of pins) added[level] = pinWeight(matrix, level);
  return inner.factor(added);
}

/** A root of Q's inverse, or of its pseudo-inverse, in the current workspace. @internal */
export function rootOfPrecision(precision: SparsePrecision): Root {
  const [inner, { nullSpace }] = [new SparseRoot(precision), precision];
  factorPinned(inner, precision, nullSpace?.pins ?? []);
  if (!nullSpace) return inner;
  const root = new ConstrainedRoot(inner, toMatrix(nullSpace.basis), pinColumns(precision, nullSpace.pins));
  root.update();
  return root;
}

/** As a share of the diagonal. It makes a singular Q definite, with pivots that double when it does. */
const RIDGE = 1e-13;
const MOST_NULL_DIRECTIONS = 200;

function nullBasis(inner: SparseRoot, matrix: SparseSymmetric, pins: readonly number[]): Dense {
  // Q n = 0 gives (Q + E E') n = E E'n, so the null space is spanned by the solutions for E.
  const solved = pinColumns(matrix, pins);
  for (let j = 0; j < pins.length; j++) inner.back(inner.forward(solved.column(j)));
  const gram = toDense(addGram(Matrix.zeros(pins.length, pins.length), 1, solved));
  return toDense(
    addProduct(Matrix.zeros(solved.rows, pins.length), 1, solved, toMatrix(new Cholesky(gram, 0).inverseRoot())),
  );
}

/** @internal */
export interface AnalyzedPrecision {
  /** Scaled so that the levels' mean variance is 1. */
  readonly precision: SparsePrecision;
  /** The covariance that was given is this squared times that one. */
  readonly scale: number;
}

/**
 * Why a matrix cannot serve as a precision, or what it comes to. A singular one stands for its pseudo-inverse.
 * @internal
 */
export function analyzePrecision(matrix: SparseSymmetric): AnalyzedPrecision | "indefinite" | "too-singular" {
  const n = matrix.diagonal.length;
  return withWorkspace(() => {
    const inner = new SparseRoot(matrix);
    const [once, twice] = [RIDGE, 2 * RIDGE].map(
      (ridge) => inner.factor(matrix.diagonal.map((_, i) => ridge * pinWeight(matrix, i))) && inner.pivots(),
    );
    if (!once || !twice) return "indefinite";
    const pins = indices(n).filter((i) => twice[i] > 1.3 * once[i]);
    if (pins.length > Math.min(MOST_NULL_DIRECTIONS, n - 1) || !factorPinned(inner, matrix, pins))
      return "too-singular";
    const variances = inner.inverseDiagonal();
    const nullSpace = pins.length > 0 ? { pins, basis: nullBasis(inner, matrix, pins) } : undefined;
    const root = nullSpace && new ConstrainedRoot(inner, toMatrix(nullSpace.basis), pinColumns(matrix, pins));
    if (root && !root.update()) return "too-singular";
    root?.eachCorrection((weight, { values }) => {
      for (let i = 0; i < n; i++) variances[i] += weight * values[i] * values[i];
    });
    const variance = sum(variances) / n;
    if (!(variance > 0)) return "too-singular";
    const [diagonal, offDiagonal] = [matrix.diagonal, matrix.offDiagonal].map((values) =>
      values.map((value) => value * variance),
    );
    const logDeterminant = (root ?? inner).logDeterminant() + (n - pins.length) * Math.log(variance);
    return { precision: { ...matrix, diagonal, offDiagonal, logDeterminant, nullSpace }, scale: Math.sqrt(variance) };
  });
}

/** A grouping whose levels have a sparse precision. It is its own prior. @internal */
export class SparseGrouping extends Grouping implements LevelPrior {
  readonly precision: SparsePrecision;
  readonly rank: number;
  readonly #root: Root;

  constructor(index: Int32Array, precision: SparsePrecision) {
    super(index, precision.diagonal.length);
    [this.precision, this.rank, this.#root] = [precision, this.levels, rootOfPrecision(precision)];
  }

  override get prior(): LevelPrior {
    return this;
  }

  applyCovariance(out: Matrix, v: Matrix): Matrix {
    if (out.address !== v.address) out.set(v);
    for (let j = 0; j < out.columns; j++) this.#root.back(this.#root.forward(out.column(j)));
    return out;
  }

  applyPrecision(out: Matrix, v: Matrix): Matrix {
    return applySparse(out, this.precision, v);
  }

  rootColumn(column: number): Matrix {
    const unit = Matrix.zeros(this.levels);
    unit.values[column] = 1;
    return this.#root.back(unit);
  }
}
