// Crossed factors too large to factor (after Kündig and Sigrist 2025). Each factor's own block of H is factored exactly,
// which leaves I + N with N between the factors alone. Conjugate gradients solve with that, and fixed probe vectors
// estimate its log-determinant and its inverse, so the objective is smooth and repeatable.
import { createRandom, GlmmError, indices, sum } from "@glmm-select/core";
import {
  addCrossing,
  addScaled,
  affine,
  combine,
  fromBundle,
  inner,
  LANES,
  Matrix,
  ResidentLevels,
  type Side,
  scaleRows,
  solveBundle,
  toBundle,
  withWorkspace,
} from "@glmm-select/linalg";
import { ClusterSolver } from "./cluster-solver.js";
import { addOuterToBlocks, addOuterToRows, type FactorColumns, partOf, type Solver, type Weights } from "./solver.js";

/** The falls of the residual at which a solve, and a probe, are done. */
const [SOLVED, PROBED] = [1e-9, 1e-6];

/** Many rows average the probes' noise by themselves. */
function randomProbeCount(rows: number): number {
  return rows >= 250_000 ? 14 : 30;
}

interface Estimates {
  readonly logDeterminant: number;
  readonly error: number;
  /** What each probe counts for. */
  readonly weights: readonly number[];
}

function refuse(what: string): never {
  throw new GlmmError("unsupported", `The iterative solver does not take ${what}.`, 'Set solver to "exact".');
}

export class IterativeSolver implements Solver {
  readonly #factors: readonly FactorColumns[];
  readonly #clusters: readonly ClusterSolver[];
  readonly #seed: number | string;
  /** For each factor, its columns of A C'^-1, and those times W. A pair takes the weights on its earlier factor. */
  readonly #scaled: readonly Matrix[];
  readonly #weighted: readonly Matrix[];
  readonly #pairs: readonly (readonly [Side, Side])[];
  /** A probe for each column of A along which N is nearly -I, since all its levels can move together, and then random ones. */
  readonly #constant: Matrix;
  /** With z a probe: C'^-1 z, C'^-1 ((I + N)^-1 z - z), and C'^-1 N z. */
  readonly #probes: Matrix;
  readonly #changes: Matrix;
  readonly #firstOrder: Matrix;
  #estimates: Estimates | null = null;

  constructor(factors: readonly FactorColumns[], seed: number | string) {
    [this.#factors, this.#seed] = [factors, seed];
    this.#clusters = factors.map((factor) => new ClusterSolver(factor));
    const { rows } = factors[0].a;
    this.#scaled = factors.map(({ a }) => Matrix.zeros(rows, a.columns));
    this.#weighted = factors.map(({ a }, f) =>
      f === 0 ? this.#scaled[0] : Matrix.zeros(f < factors.length - 1 ? rows : 0, a.columns),
    );
    const levels = factors.map(({ grouping }) => new ResidentLevels(grouping.index));
    const sides = (f: number, columns: Matrix): Side[] =>
      indices(columns.columns).map((j) => ({
        levels: levels[f],
        values: columns.column(j),
        first: factors[f].start + j * factors[f].grouping.levels,
      }));
    this.#pairs = indices(factors.length).flatMap((g) =>
      indices(g).flatMap((f) =>
        sides(f, this.#weighted[f]).flatMap((left) => sides(g, this.#scaled[g]).map((right) => [left, right] as const)),
      ),
    );
    const [size, width] = [
      sum(factors.map(({ grouping, a }) => grouping.levels * a.columns)),
      sum(factors.map(({ a }) => a.columns)),
    ];
    const count = LANES * Math.ceil((width + randomProbeCount(rows)) / LANES);
    this.#constant = Matrix.zeros(size, width);
    [this.#probes, this.#changes, this.#firstOrder] = [0, 1, 2].map(() => Matrix.zeros(size, count));
  }

  factor(weights: Weights): boolean {
    if (typeof weights === "function") refuse("rows that share an outcome, or correlated residuals");
    this.#estimates = null;
    if (!this.#clusters.every((cluster) => cluster.factor(weights))) return false;
    let next = 0;
    for (const [f, factor] of this.#factors.entries()) {
      const { grouping, a } = factor;
      withWorkspace(() => {
        const weighted = Matrix.zeros(a.rows);
        for (let j = 0; j < a.columns; j++) {
          const unit = Matrix.zeros(grouping.levels, a.columns);
          affine(unit.column(j), 0, unit.column(j), 1);
          grouping.spread(this.#scaled[f].column(j).clear(), 1, a, this.#clusters[f].back(unit));
          this.#clusters[f].forward(
            grouping.sum(
              partOf(this.#constant.column(next++).clear(), factor),
              a,
              scaleRows(weighted, weights, a.column(j)),
            ),
          );
        }
      });
      if (this.#weighted[f].rows > 0) scaleRows(this.#weighted[f], weights, this.#scaled[f]);
    }
    return true;
  }

  readonly #addProduct = (y: Matrix, x: Matrix): void => {
    for (const [left, right] of this.#pairs) addCrossing(y, x, left, right);
  };

  /** Applies C^-1 or C'^-1 of the factors' own blocks to each column. */
  #precondition(x: Matrix, side: "forward" | "back"): Matrix {
    for (let j = 0; j < x.columns; j++) {
      for (const [f, factor] of this.#factors.entries()) this.#clusters[f][side](partOf(x.column(j), factor));
    }
    return x;
  }

  solve(x: Matrix): Matrix {
    this.#precondition(x, "forward");
    for (let first = 0; first < x.columns; first += LANES) {
      withWorkspace(() => {
        const columns = x.column(first, Math.min(LANES, x.columns - first));
        const bundle = toBundle(columns);
        const { converged } = solveBundle(bundle, this.#addProduct, SOLVED);
        // A solve that failed must fail the step that asked for it.
        affine(columns, converged ? 1 : Number.NaN, fromBundle(columns, bundle));
      });
    }
    return this.#precondition(x, "back");
  }

  /** Orthonormal constant directions, and signs with those directions taken out. Together they resolve the identity. */
  #writeProbes(): number[] {
    const [probes, width] = [this.#probes, this.#constant.columns];
    const random = createRandom(this.#seed, "probes");
    probes.column(0, width).set(this.#constant);
    const { values } = probes.column(width, probes.columns - width);
    for (let i = 0; i < values.length; i++) values[i] = random.uniform() < 0.5 ? -1 : 1;
    return indices(probes.columns).map((j) => {
      const probe = probes.column(j);
      const before = inner(probe, probe);
      for (let k = 0; k < Math.min(j, width); k++) addScaled(probe, -inner(probe, probes.column(k)), probes.column(k));
      if (j >= width) return 1 / (probes.columns - width);
      const squares = inner(probe, probe);
      affine(probe, squares > 1e-20 * before ? 1 / Math.sqrt(squares) : 0, probe);
      return 1;
    });
  }

  #estimate(): Estimates {
    if (this.#estimates) return this.#estimates;
    const weights = this.#writeProbes();
    const forms = indices(weights.length / LANES).flatMap((k) =>
      withWorkspace(() => {
        const [probes, changes, firstOrder] = [this.#probes, this.#changes, this.#firstOrder].map((all) =>
          all.column(k * LANES, LANES),
        );
        const [bundle, product] = [toBundle(probes), Matrix.zeros(LANES, probes.rows)];
        const { converged, logForm } = solveBundle(bundle, this.#addProduct, PROBED, product);
        addScaled(fromBundle(changes, bundle), -1, probes);
        fromBundle(firstOrder, product);
        // N has no trace, so z'N z is noise alone, and most of it.
        return indices(LANES).map((j) =>
          converged ? logForm(j) - inner(probes.column(j), firstOrder.column(j)) : Number.NaN,
        );
      }),
    );
    for (const vectors of [this.#probes, this.#changes, this.#firstOrder]) this.#precondition(vectors, "back");
    const drawn = forms.slice(this.#constant.columns);
    const mean = sum(drawn) / drawn.length;
    this.#estimates = {
      logDeterminant:
        sum(this.#clusters.map((cluster) => cluster.logDeterminant())) + sum(forms.map((form, j) => form * weights[j])),
      error: Math.sqrt(sum(drawn.map((form) => (form - mean) ** 2)) / (drawn.length * (drawn.length - 1))),
      weights,
    };
    return this.#estimates;
  }

  logDeterminant(): number {
    return this.#estimate().logDeterminant;
  }

  logDeterminantError(): number {
    return this.#estimate().error;
  }

  forward(): never {
    return refuse("this method");
  }

  back(): never {
    return refuse("this method");
  }

  inverseRows(out: readonly Matrix[]): void {
    for (const [f, cluster] of this.#clusters.entries()) cluster.inverseRows([out[f]]);
    for (const [j, weight] of this.#estimate().weights.entries())
      addOuterToRows(out, this.#factors, weight, this.#changes.column(j), this.#probes.column(j));
  }

  inverseBlocks(factor: number): Matrix {
    const blocks = this.#clusters[factor].inverseBlocks().clone();
    const change = Matrix.zeros(this.#probes.rows);
    for (const [j, weight] of this.#estimate().weights.entries()) {
      // N is zero within a level, so its term only adds noise here.
      combine(change, 1, this.#changes.column(j), 1, this.#firstOrder.column(j));
      addOuterToBlocks(blocks, this.#factors[factor], weight, change, this.#probes.column(j));
    }
    return blocks;
  }
}
