// How much a column's score varies in the data, against how much the model says it should (Kent 1982).
import { type LaplaceObjective, loadingsOf, type Parameters, RandomSystem } from "@glmm-select/likelihoods";
import { addRowProducts, type Grouping, inner, Matrix, scaleRows, total, withWorkspace } from "@glmm-select/linalg";

/** An observed variance over the model's. Under the model it is about a chi-square on `df`, over `df`. @internal */
export interface Spread {
  readonly ratio: number;
  readonly df: number;
}

const UNMEASURED: Spread = { ratio: 1, df: 0 };

/** How many standard deviations a spread lies above `level`, by the cube root of Wilson and Hilferty. @internal */
export function excessOf({ ratio, df }: Spread, level = 1): number {
  if (!(df >= 1)) return 0;
  const variance = 2 / (9 * df);
  return (Math.cbrt(ratio / level) - 1 + variance) / Math.sqrt(variance);
}

/**
 * Of the rows' own scores z s, where a row may stand for `repeats` alike. `kurtosis` is the sum of their fourth cumulants, or 0 if that is less.
 * @internal
 */
export function rowSpread(
  { modes, problem }: LaplaceObjective,
  column: Matrix,
  repeats: Float64Array | null,
): Spread & { kurtosis: number } {
  if (problem.conditional.coupling) return { ...UNMEASURED, kurtosis: 0 };
  const [observed, expected, observedSquares, expectedSquares] = withWorkspace(() => {
    const shares = repeats && Matrix.from(repeats.map((count) => 1 / count));
    const [own, due] = [Matrix.unset(column.rows), Matrix.unset(column.rows)];
    scaleRows(own, scaleRows(own, modes.score, column), own);
    scaleRows(due, scaleRows(due, column, column), modes.weight);
    if (shares) scaleRows(own, shares, own);
    const squares = (v: Matrix): number => inner(v, shares ? scaleRows(v.clone(), shares, v) : v);
    return [total(own), total(due), squares(own), squares(due)];
  });
  if (!(expected > 0 && observed > 0)) return { ...UNMEASURED, kurtosis: 0 };
  const ratio = observed / expected;
  const kurtosis = Math.max(0, observedSquares / Math.max(1, ratio) ** 2 - 3 * expectedSquares);
  return { ratio, df: (2 * expected ** 2) / (2 * expectedSquares + kurtosis), kurtosis };
}

/** The scores of columns, summed within the levels of one factor whose levels are independent. @internal */
export class GroupedScores {
  readonly #objective: LaplaceObjective;
  readonly #grouping: Grouping;
  /** The model's effects on this factor. Those on other factors are taken as known, which understates a spread. */
  readonly #own: RandomSystem;
  readonly #weighted: Matrix;
  readonly #whitened: Matrix;
  readonly #sums: Matrix;

  /** Allocates in the caller's workspace. */
  constructor(objective: LaplaceObjective, { covariance }: Parameters, grouping: Grouping) {
    const { system, problem, modes } = objective;
    const isOwn = (_: unknown, b: number): boolean => problem.blocks[b].grouping === grouping;
    this.#objective = objective;
    this.#grouping = grouping;
    this.#own = system;
    if (!problem.blocks.every(isOwn)) {
      this.#own = new RandomSystem(problem.blocks.filter(isOwn));
      this.#own.setLoadings(loadingsOf(problem.blocks, covariance).filter(isOwn));
      this.#own.solver.factor(modes.weights);
    }
    this.#weighted = Matrix.zeros(problem.x.rows);
    this.#whitened = Matrix.zeros(grouping.levels, this.#own.size / grouping.levels);
    this.#sums = Matrix.zeros(grouping.levels, 3);
  }

  /** By level: the score z's, the score with Laplace's correction, and the information z'V^-1 z. The next call overwrites them. */
  sums(z: Matrix): Matrix {
    const { modes, rowScores, problem } = this.#objective;
    this.#grouping.sum(this.#sums.column(0), z, modes.score);
    // A normal response needs no correction.
    if (problem.family.normal) this.#sums.column(1).set(this.#sums.column(0));
    else this.#grouping.sum(this.#sums.column(1), z, rowScores);
    this.#grouping.sum(this.#sums.column(2), z, modes.weigh(this.#weighted, z));
    this.#own.solver.forward(this.#own.project(this.#whitened, this.#weighted));
    addRowProducts(this.#sums.column(2), -1, this.#whitened, this.#whitened);
    return this.#sums;
  }

  /** Of the levels' scores, about the coefficient that the column would get. `kurtosis` is that of `rowSpread`. */
  spread(z: Matrix, kurtosis: number): Spread & { information: number } {
    const { values, rows: levels } = this.sums(z);
    let [score, information, squares, cubes] = [0, 0, 0, 0];
    for (let k = 0; k < levels; k++) {
      const d = values[k + 2 * levels];
      score += values[k];
      information += d;
      squares += d * d;
      cubes += d * d * d;
    }
    const expected = information - squares / information;
    if (!(information > 0 && expected > 1e-6 * information)) return { ...UNMEASURED, information };
    let observed = 0;
    for (let k = 0; k < levels; k++) observed += (values[k] - (values[k + 2 * levels] * score) / information) ** 2;
    const variance = 2 * (squares - (2 * cubes) / information + (squares / information) ** 2) + kurtosis;
    return { ratio: observed / expected, df: (2 * expected ** 2) / variance, information };
  }
}
