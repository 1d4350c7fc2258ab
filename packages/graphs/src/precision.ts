// Covariance selection: the maximum-likelihood precision that is zero off a graph.
import { dot, indices } from "@glmm-select/core";
import {
  addOuterProduct,
  addScaled,
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  product,
  submatrix,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";

type Neighbours = readonly (readonly number[])[];

export interface Precision {
  readonly matrix: Dense;
  readonly logDeterminant: number;
}

export interface Effort {
  /** The largest change in a fitted correlation at which the sweeps stop. */
  readonly tolerance: number;
  /** Whether to try the slow method where the fast one meets a singular matrix. */
  readonly persists: boolean;
  onSweep?(sweep: number): void;
}

const MOST_SWEEPS = 5000;
const SINGULAR = 1e-10;
/** In multiplications, since a sweep of scaling costs p^2 for each edge. */
const SCALING_BUDGET = 2e10;

/** Regresses each node on its neighbours under the fitted correlations W, which start at R and keep its values on the edges. */
function byRegressions(r: Dense, neighbours: Neighbours, { tolerance, onSweep }: Effort): Dense | null {
  const p = r.rows;
  const [w, next] = [toMatrix(r), Matrix.zeros(p)];
  const [entries, column, fitted] = [w.values, next.values, { ...r, values: w.values }];
  const targets = neighbours.map((own, j) => own.map((k) => at(r, k, j)));
  const slopes: Float64Array[] = [];
  for (let sweep = 0, moved = Infinity; moved > tolerance; sweep++) {
    if (sweep === MOST_SWEEPS) return null;
    onSweep?.(sweep);
    moved = 0;
    for (const [j, own] of neighbours.entries()) {
      const factor = new Cholesky(submatrix(fitted, own), SINGULAR);
      slopes[j] = factor.solve(targets[j]);
      if (factor.dropped.length > 0 || !(1 - dot(slopes[j], targets[j]) > SINGULAR)) return null;
      next.clear();
      for (const [k, other] of own.entries()) addScaled(next, slopes[j][k], w.column(other));
      column[j] = 1;
      for (let k = 0; k < p; k++) {
        const change = Math.abs(column[k] - entries[k + j * p]);
        if (change > moved) moved = change;
        entries[k + j * p] = entries[j + k * p] = column[k];
      }
    }
  }
  const precision = dense(p, p);
  for (const [j, own] of neighbours.entries()) {
    const diagonal = 1 / (1 - dot(slopes[j], targets[j]));
    precision.values[j * (p + 1)] = diagonal;
    for (const [k, other] of own.entries()) {
      for (const place of [j + other * p, other + j * p]) precision.values[place] -= (slopes[j][k] * diagonal) / 2;
    }
  }
  return precision;
}

/** Iterative proportional scaling from the identity, edge by edge. It never meets a singular matrix on the way. */
function byScaling(r: Dense, neighbours: Neighbours, { tolerance, onSweep }: Effort): Dense | null {
  const p = r.rows;
  const edges = neighbours.flatMap((own, j) => own.filter((k) => k > j).map((k) => [j, k]));
  if (edges.some(([j, k]) => !(1 - at(r, j, k) ** 2 > SINGULAR))) return null;
  const precision = dense(p, p, (i, j) => Number(i === j));
  const w = toMatrix(precision);
  const sweeps = Math.min(MOST_SWEEPS, SCALING_BUDGET / (edges.length * (p * p + 20_000)));
  for (let sweep = 0, moved = Infinity; moved > tolerance; sweep++) {
    if (sweep > sweeps) return null;
    onSweep?.(sweep);
    moved = 0;
    for (const edge of edges) {
      const [wanted, current] = [submatrix(r, edge), submatrix({ ...r, values: w.values }, edge)];
      const [wantedInverse, inverse] = [wanted, current].map((part) => new Cholesky(part).inverse());
      const gap = dense(2, 2, (i, j) => at(wanted, i, j) - at(current, i, j));
      moved = Math.max(moved, ...gap.values.map(Math.abs));
      for (let k = 0; k < 4; k++)
        precision.values[edge[k % 2] + edge[k >> 1] * p] += wantedInverse.values[k] - inverse.values[k];
      withWorkspace(() => {
        const slopes = product(toDense(w.pick(edge)), inverse);
        addOuterProduct(w, 1, toMatrix(product(slopes, gap)), toMatrix(slopes));
      });
    }
  }
  return precision;
}

function connectedParts(neighbours: Neighbours): number[][] {
  const seen = new Set<number>();
  return indices(neighbours.length).flatMap((first) => {
    if (seen.has(first)) return [];
    const part = new Set([first]);
    for (const node of part) for (const other of neighbours[node]) part.add(other);
    for (const node of part) seen.add(node);
    return [[...part]];
  });
}

/** Null where the graph is too dense for the rows, so that the likelihood has no maximum. */
export function estimatePrecision(correlation: Dense, neighbours: Neighbours, effort: Effort): Precision | null {
  const p = correlation.rows;
  const matrix = dense(p, p, (i, j) => Number(i === j));
  let logDeterminant = 0;
  for (const nodes of connectedParts(neighbours).filter(({ length }) => length > 1)) {
    const places = new Map(nodes.map((node, k) => [node, k]));
    const own = nodes.map((node) => neighbours[node].map((other) => places.get(other) as number));
    const r = submatrix(correlation, nodes);
    const part = withWorkspace(
      () => byRegressions(r, own, effort) ?? (effort.persists ? byScaling(r, own, effort) : null),
    );
    const factor = part && new Cholesky(part);
    if (!part || !factor || factor.dropped.length > 0) return null;
    logDeterminant += factor.logDeterminant();
    for (const [j, node] of nodes.entries())
      for (const k of [j, ...own[j]]) matrix.values[nodes[k] + node * p] = at(part, k, j);
  }
  return { matrix, logDeterminant };
}
