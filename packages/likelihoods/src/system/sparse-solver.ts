import { dot, indices, sum, take } from "@glmm-select/core";
import type { SparsePrecision, SparseSymmetric } from "@glmm-select/linalg";
import {
  Grouping,
  Matrix,
  Places,
  pinWeight,
  RelatedGrouping,
  SparseCholesky,
  SparsePattern,
  type TailBasis,
} from "@glmm-select/linalg";
import { levelGraph } from "./level-graph.js";
import { type FactorColumns, type Solver, type Weights, weigh } from "./solver.js";

/** The blocks of H between the levels of two factors, or of one factor with itself. */
interface Coupling {
  readonly left: number;
  readonly right: number;
  /** The rows by the pair of levels that they join. */
  readonly pairs: Grouping;
  /** Where the factor holds entry (a, b) of pair k: at k + (a + b width of left) pairs. */
  readonly positions: Places;
}

/** The effects on related levels, which come last, as the root of their covariance times independent ones. */
function relatedBasis(
  factors: readonly FactorColumns[],
  order: Int32Array,
  { size, tail }: SparsePattern,
): TailBasis | undefined {
  if (!factors.some(({ grouping }) => grouping instanceof RelatedGrouping)) return undefined;
  const n = size - tail;
  const transform = Matrix.zeros(n, n);
  const { values } = transform;
  let count = 0;
  for (const { grouping, a, start } of factors) {
    if (!(grouping instanceof RelatedGrouping)) continue;
    const { rows: levels, columns: rank, values: root } = grouping.root;
    count += levels * a.columns;
    for (let j = 0; j < a.columns; j++) {
      const places = order.subarray(start + j * levels, start + (j + 1) * levels).map((place) => place - tail);
      for (let l = 0; l < rank; l++) {
        for (let k = 0; k < levels; k++) values[places[k] + places[l] * n] = root[k + l * levels];
      }
    }
  }
  for (let j = 0; j < n - count; j++) values[j * (n + 1)] = 1;
  return { transform, count };
}

interface PriorPlaces {
  readonly diagonal: Int32Array;
  readonly offDiagonal: Int32Array;
}

/** Adds the identity, or a sparse precision with its pins. */
function addPrior(entries: Float64Array, { diagonal, offDiagonal }: PriorPlaces, precision?: SparsePrecision): void {
  for (let k = 0; k < diagonal.length; k++) entries[diagonal[k]] += precision ? precision.diagonal[k] : 1;
  if (!precision) return;
  for (let e = 0; e < offDiagonal.length; e++) entries[offDiagonal[e]] += precision.offDiagonal[e];
  for (const level of precision.nullSpace?.pins ?? []) entries[diagonal[level]] += pinWeight(precision, level);
}

/** Crossed, nested or related factors: one sparse Cholesky factor, and its selected inverse for the gradient. */
export class SparseSolver implements Solver {
  readonly #factors: readonly FactorColumns[];
  readonly #couplings: readonly Coupling[];
  readonly #pattern: SparsePattern;
  readonly #cholesky: SparseCholesky;
  /** The position in the factor's order of each entry of u. */
  readonly #order: Int32Array;
  readonly #places: Places;
  /** For each column of each factor, where its prior's entries go. A dense prior has none: it is a change of basis. */
  readonly #priors: readonly (readonly PriorPlaces[])[];
  readonly #inverse: Matrix;
  readonly #weighted: Matrix;
  readonly #scratch: Matrix;
  #isInverted = false;

  constructor(factors: readonly FactorColumns[]) {
    const { firstNodes, meetings, elimination } = levelGraph(factors.map(({ grouping }) => grouping));
    const widths = new Int32Array(elimination.order.length);
    for (const [f, { grouping, a }] of factors.entries()) {
      widths.fill(a.columns, firstNodes[f], firstNodes[f] + grouping.levels);
    }
    const pattern = new SparsePattern(elimination, widths);
    const { firsts } = pattern;

    const couple = (left: number, right: number, pairs: Grouping, from: Int32Array, to: Int32Array): Coupling => {
      const positions = new Int32Array(pairs.levels * factors[left].a.columns * factors[right].a.columns);
      let next = 0;
      for (let b = 0; b < factors[right].a.columns; b++) {
        for (let a = 0; a < factors[left].a.columns; a++) {
          for (let k = 0; k < pairs.levels; k++)
            positions[next++] = pattern.locate(firsts[from[k]] + a, firsts[to[k]] + b);
        }
      }
      return { left, right, pairs, positions: new Places(positions) };
    };
    this.#couplings = [
      ...factors.map(({ grouping }, f) => {
        const nodes = new Int32Array(grouping.levels).map((_, k) => firstNodes[f] + k);
        return couple(f, f, grouping, nodes, nodes);
      }),
      ...meetings.map(({ factors: [f, g], index, from, to }) =>
        couple(f, g, new Grouping(index, from.length), from, to),
      ),
    ];

    this.#order = new Int32Array(pattern.size);
    for (const [f, { grouping, a, start }] of factors.entries()) {
      for (let j = 0, next = start; j < a.columns; j++) {
        for (let k = 0; k < grouping.levels; k++) this.#order[next++] = firsts[firstNodes[f] + k] + j;
      }
    }
    this.#places = new Places(this.#order);
    const basis = relatedBasis(factors, this.#order, pattern);
    this.#cholesky = new SparseCholesky(pattern, basis);
    this.#priors = factors.map(({ grouping: { levels, prior }, a, start }) =>
      indices(prior && !prior.precision ? 0 : a.columns).map((j) => {
        const own = this.#order.subarray(start + j * levels, start + (j + 1) * levels);
        const { from = new Int32Array(0), to = from } = prior?.precision ?? {};
        return {
          diagonal: own.map((place) => pattern.locate(place, place)),
          offDiagonal: from.map((level, e) => pattern.locate(own[level], own[to[e]])),
        };
      }),
    );
    this.#factors = factors;
    this.#pattern = pattern;
    this.#inverse = Matrix.zeros(pattern.entryCount);
    this.#weighted = Matrix.zeros(factors[0].a.rows);
    const widest = Math.max(...this.#couplings.map(({ left, pairs }) => pairs.levels * factors[left].a.columns));
    this.#scratch = Matrix.zeros(Math.max(widest, pattern.size));
  }

  factor(weights: Weights): boolean {
    const entries = this.#cholesky.entries.clear();
    for (const { left, right, pairs, positions } of this.#couplings) {
      const [a, other] = [this.#factors[left].a, this.#factors[right].a];
      const sums = this.#scratch.view(0, pairs.levels, a.columns);
      for (let b = 0; b < other.columns; b++) {
        pairs.sum(sums, a, weigh(this.#weighted, weights, other.column(b)));
        positions.scatter(entries, sums, b * sums.size);
      }
    }
    for (const [f, { grouping }] of this.#factors.entries()) {
      for (const places of this.#priors[f]) addPrior(entries.values, places, grouping.prior?.precision);
    }
    this.#isInverted = false;
    return this.#cholesky.factor();
  }

  logDeterminant(): number {
    const priors = this.#factors.map(({ grouping, a }) => a.columns * (grouping.prior?.precision?.logDeterminant ?? 0));
    return this.#cholesky.logDeterminant() - sum(priors);
  }

  traceWith(factor: number, { diagonal, offDiagonal }: SparseSymmetric): number {
    const { values: inverse } = this.#inverted();
    const along = (values: Float64Array, places: Int32Array): number => dot(values, take(inverse, places));
    return sum(
      this.#priors[factor].map(
        (places) => along(diagonal, places.diagonal) + 2 * along(offDiagonal, places.offDiagonal),
      ),
    );
  }

  forward(x: Matrix): Matrix {
    return this.#cholesky.forward(x.set(this.#places.scatter(this.#scratch.view(0, x.size), x)));
  }

  back(x: Matrix): Matrix {
    return this.#places.gather(x, this.#cholesky.back(this.#scratch.view(0, x.size).set(x)));
  }

  #inverted(): Matrix {
    if (!this.#isInverted) this.#cholesky.selectedInverse(this.#inverse);
    this.#isInverted = true;
    return this.#inverse;
  }

  inverseRows(out: readonly Matrix[]): void {
    for (const part of out) part.clear();
    for (const { left, right, pairs, positions } of this.#couplings) {
      const [a, other] = [this.#factors[left].a, this.#factors[right].a];
      const block = this.#scratch.view(0, pairs.levels, a.columns);
      for (let b = 0; b < other.columns; b++) {
        pairs.spread(out[right].column(b), 1, a, positions.gather(block, this.#inverted(), b * block.size));
        if (left === right) continue;
        for (let j = 0; j < a.columns; j++) pairs.spread(out[left].column(j), 1, other.column(b), block.column(j));
      }
    }
  }

  inverseAmong(factor: number): Matrix {
    const {
      grouping: { levels },
      start,
    } = this.#factors[factor];
    const among = Matrix.zeros(levels, levels);
    if (this.#factors.length === 1) {
      for (const [k, value] of this.inverseBlocks(factor).values.entries()) among.values[k * (levels + 1)] = value;
      return among;
    }
    const positions = new Int32Array(levels * levels);
    const own = this.#order.subarray(start, start + levels);
    for (let j = 0; j < levels; j++) {
      for (let i = 0; i < levels; i++) positions[i + j * levels] = this.#pattern.locate(own[i], own[j]);
    }
    return new Places(positions).gather(among, this.#inverted());
  }

  inverseBlocks(factor: number): Matrix {
    const { pairs, positions } = this.#couplings[factor];
    return positions.gather(Matrix.zeros(pairs.levels, this.#factors[factor].a.columns ** 2), this.#inverted());
  }
}
