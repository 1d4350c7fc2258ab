// Crossed factors too large to factor (after Kündig and Sigrist 2025). Each factor's own block of H is factored exactly,
// and the largest factor is eliminated. Conjugate gradients solve with the Schur complement S, and fixed probe vectors
// estimate its log-determinant and its inverse, so the objective is smooth and repeatable.

import { createRandom, GlmmError, indices, sum } from "@glmm-select/core";
import type { Side } from "@glmm-select/linalg";
import {
  addPairings,
  addScaled,
  affine,
  combine,
  inner,
  LANES,
  Matrix,
  ResidentLevels,
  scaleRows,
  withWorkspace,
} from "@glmm-select/linalg";
import { ClusterSolver } from "./cluster-solver.js";
import { SchurComplement } from "./schur-complement.js";
import { addOuterToBlocks, type FactorColumns, partOf, type Solver, type Weights } from "./solver.js";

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
  readonly #schur: SchurComplement;
  /** The columns of each factor. */
  readonly #sides: readonly (readonly Side[])[];
  /** A probe for each column of the remaining factors. S is nearly singular there, since all the levels can move together. */
  readonly #constant: Matrix;
  /** The random probes, before they are made orthogonal to those. */
  readonly #signs: Matrix;
  /** With z a probe and P = C'^-1 [-B; I]: P z, P S^-1 z, and C'^-1 [0; R z]. */
  readonly #probes: Matrix;
  readonly #solved: Matrix;
  readonly #crossed: Matrix;
  #estimates: Estimates | null = null;

  constructor(factors: readonly FactorColumns[], seed: number | string) {
    this.#factors = factors;
    this.#clusters = factors.map((factor) => new ClusterSolver(factor));
    this.#schur = new SchurComplement(factors);
    this.#sides = factors.map(({ grouping, a }, f) => {
      const levels = new ResidentLevels(grouping.index);
      return indices(a.columns).map((j) => ({
        levels,
        values: a.column(j),
        first: this.#schur.firsts[f] + j * grouping.levels,
      }));
    });
    const eliminated = factors[this.#schur.eliminated];
    const size = sum(factors.map(({ grouping, a }) => grouping.levels * a.columns));
    const width = sum(factors.map(({ a }) => a.columns)) - eliminated.a.columns;
    const count = LANES * Math.ceil((width + randomProbeCount(eliminated.a.rows)) / LANES);
    [this.#constant, this.#signs] = [Matrix.zeros(size, width), Matrix.zeros(size, count - width)];
    [this.#probes, this.#solved, this.#crossed] = [0, 1, 2].map(() => Matrix.zeros(size, count));
    const random = createRandom(seed, "probes");
    for (const factor of factors.filter((own) => own !== eliminated)) {
      for (let j = 0; j < count - width; j++) {
        const { values } = partOf(this.#signs.column(j), factor);
        for (let i = 0; i < values.length; i++) values[i] = random.uniform() < 0.5 ? -1 : 1;
      }
    }
  }

  factor(weights: Weights): boolean {
    if (typeof weights === "function") refuse("rows that share an outcome, or correlated residuals");
    this.#estimates = null;
    if (!this.#clusters.every((cluster) => cluster.factor(weights))) return false;
    withWorkspace(() =>
      this.#schur.set(
        indices(this.#factors.length).map((f) => this.#scaledColumns(f)),
        weights,
      ),
    );
    this.#writeConstants(weights);
    return true;
  }

  /** A new matrix of a factor's columns of A C'^-1. */
  #scaledColumns(f: number): Matrix {
    const { grouping, a } = this.#factors[f];
    const [scaled, unit] = [Matrix.zeros(a.rows, a.columns), Matrix.zeros(grouping.levels, a.columns)];
    for (let j = 0; j < a.columns; j++) {
      affine(unit.clear().column(j), 0, unit.column(j), 1);
      grouping.spread(scaled.column(j), 1, a, this.#clusters[f].back(unit));
    }
    return scaled;
  }

  #writeConstants(weights: Matrix): void {
    let next = 0;
    for (const [f, factor] of this.#factors.entries()) {
      const { grouping, a } = factor;
      for (let j = 0; j < a.columns && f !== this.#schur.eliminated; j++) {
        const own = partOf(this.#constant.column(next++), factor);
        withWorkspace(() => grouping.sum(own, a, scaleRows(Matrix.zeros(a.rows), weights, a.column(j))));
        this.#clusters[f].forward(own);
      }
    }
  }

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
        const bundle = this.#schur.bundleOf(columns);
        const { converged } = this.#schur.solve(bundle, SOLVED);
        // A solve that failed must fail the step that asked for it.
        affine(columns, converged ? 1 : Number.NaN, this.#schur.writeColumns(columns, bundle));
      });
    }
    return this.#precondition(x, "back");
  }

  /** Orthonormal constant directions, and signs with those directions taken out. Together they resolve the identity. */
  #writeProbes(): number[] {
    const [probes, width] = [this.#probes, this.#constant.columns];
    probes.column(0, width).set(this.#constant);
    probes.column(width, this.#signs.columns).set(this.#signs);
    return indices(probes.columns).map((j) => {
      const probe = probes.column(j);
      const before = inner(probe, probe);
      for (let k = 0; k < Math.min(j, width); k++) addScaled(probe, -inner(probe, probes.column(k)), probes.column(k));
      if (j >= width) return 1 / this.#signs.columns;
      const squares = inner(probe, probe);
      affine(probe, squares > 1e-20 * before ? 1 / Math.sqrt(squares) : 0, probe);
      return 1;
    });
  }

  /** Solves with one bundle of probes, and returns z' log(S) z for each. */
  #probe(first: number): number[] {
    const schur = this.#schur;
    const [probes, solved, crossed] = [this.#probes, this.#solved, this.#crossed].map((all) =>
      all.column(first, LANES),
    );
    const given = schur.bundleOf(probes);
    const [[own, rest], solution, product] = [schur.split(given), given.clone(), Matrix.zeros(LANES, given.columns)];
    const { converged, logForm } = schur.solve(solution, PROBED);
    schur.addR(schur.split(product)[1], rest);
    schur.subtractB(own, rest);
    schur.writeColumns(probes, given);
    schur.writeColumns(solved, solution);
    schur.writeColumns(crossed, product);
    // R has no trace, so z'R z is noise alone.
    return indices(LANES).map((j) =>
      converged ? logForm(j) - inner(probes.column(j), crossed.column(j)) : Number.NaN,
    );
  }

  #estimate(): Estimates {
    if (this.#estimates) return this.#estimates;
    const weights = this.#writeProbes();
    const forms = indices(weights.length / LANES).flatMap((k) => withWorkspace(() => this.#probe(k * LANES)));
    for (const vectors of [this.#probes, this.#solved, this.#crossed]) this.#precondition(vectors, "back");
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

  /** H^-1 is the factors' own inverses, plus the mean of (P S^-1 z)(P z)', less that of z z' among the remaining factors. */
  inverseRows(out: readonly Matrix[]): void {
    const [schur, sides, { weights }] = [this.#schur, this.#sides, this.#estimate()];

    for (const [f, cluster] of this.#clusters.entries()) cluster.inverseRows([out[f]]);
    for (let first = 0; first < weights.length; first += LANES) {
      withWorkspace(() => {
        const [probes, solved] = [this.#probes, this.#solved].map((all) => schur.bundleOf(all.column(first, LANES)));
        const changes = combine(solved.clone(), 1, solved, -1, probes);
        const { values } = probes;
        for (let k = 0; k < values.length; k++) values[k] *= weights[first + (k % LANES)];
        for (const [f, rights] of sides.entries()) {
          for (const [g, lefts] of sides.entries()) {
            const bundle = f === schur.eliminated || g === schur.eliminated ? solved : changes;
            for (const [j, right] of rights.entries())
              for (const left of lefts) addPairings(out[f].column(j), bundle, left, probes, right);
          }
        }
      });
    }
  }

  inverseBlocks(factor: number): Matrix {
    const blocks = this.#clusters[factor].inverseBlocks().clone();
    const change = Matrix.zeros(this.#probes.rows);
    for (const [j, weight] of this.#estimate().weights.entries()) {
      // R is zero within a level, so its term only adds noise here.
      combine(change, 1, this.#solved.column(j), 1, this.#crossed.column(j));
      if (factor !== this.#schur.eliminated) addScaled(change, -1, this.#probes.column(j));
      addOuterToBlocks(blocks, this.#factors[factor], weight, change, this.#probes.column(j));
    }
    return blocks;
  }
}
