// The lasso of each variable on the others, and the graph of its large coefficients.
import { indices } from "@glmm-select/core";
import { addScaled, type Dense, Matrix, toMatrix, withWorkspace } from "@glmm-select/linalg";

/** The entries of a column that are not zero. */
export interface SparseColumn {
  readonly rows: readonly number[];
  readonly values: readonly number[];
}

const MOST_SWEEPS = 20_000;

/** Coordinate descent on the active set, which grows until no other variable pulls harder than lambda. */
function regress(r: Matrix, node: number, lambda: number, tolerance: number, start?: SparseColumn): SparseColumn {
  const { rows: p, values: entries } = r;
  const [active, b] = [[...(start?.rows ?? [])], [...(start?.values ?? [])]];
  const pull = Matrix.zeros(p);
  const pulls = pull.values;
  for (let isSolved = active.length === 0; ; isSolved = true) {
    pull.set(r.column(node));
    for (const [k, j] of active.entries()) if (b[k] !== 0) addScaled(pull, -b[k], r.column(j));
    const own = Float64Array.from(active, (j) => pulls[j]);
    for (const j of [node, ...active]) pulls[j] = 0;
    const pulled: number[] = [];
    for (let j = 0; j < p; j++) if (Math.abs(pulls[j]) > lambda) pulled.push(j);
    if (isSolved && pulled.length === 0) break;
    // Most of a long list are pulled only through the strongest few.
    const added = pulled.sort((i, j) => Math.abs(pulls[j]) - Math.abs(pulls[i])).slice(0, Math.max(4, active.length));
    active.push(...added);
    b.push(...added.map(() => 0));
    withWorkspace(() => {
      const size = active.length;
      const [gram, slack] = [Matrix.zeros(size, size), Matrix.from([...own, ...added.map((j) => pulls[j])])];
      const [within, left, columns] = [gram.values, slack.values, indices(size).map((k) => gram.column(k))];
      for (let k = 0; k < size; k++)
        for (let j = 0; j < size; j++) within[j + k * size] = entries[active[j] + active[k] * p];
      for (let sweep = 0, moved = Infinity; moved > tolerance && sweep < MOST_SWEEPS; sweep++) {
        moved = 0;
        for (let k = 0; k < size; k++) {
          const target = left[k] + b[k];
          const next = Math.sign(target) * Math.max(0, Math.abs(target) - lambda);
          if (next === b[k]) continue;
          addScaled(slack, b[k] - next, columns[k]);
          moved = Math.max(moved, Math.abs(next - b[k]));
          b[k] = next;
        }
      }
    });
  }
  return { rows: active.filter((_, k) => b[k] !== 0), values: b.filter((value) => value !== 0) };
}

/** Each variable's coefficients at `lambda`, from the correlations alone. */
export function regressAll(
  correlation: Dense,
  lambda: number,
  tolerance: number,
  starts?: readonly SparseColumn[],
  onNode?: (node: number) => void,
): SparseColumn[] {
  return withWorkspace(() => {
    const r = toMatrix(correlation);
    return indices(r.rows).map((node) => {
      onNode?.(node);
      return withWorkspace(() => regress(r, node, lambda, tolerance, starts?.[node]));
    });
  });
}

/** Two variables are neighbours if either one's coefficient on the other exceeds the threshold. */
export function neighboursOf(coefficients: readonly SparseColumn[], threshold: number): number[][] {
  const sets = coefficients.map(() => new Set<number>());
  for (const [i, { rows, values }] of coefficients.entries()) {
    for (const j of rows.filter((_, k) => Math.abs(values[k]) > threshold)) {
      sets[i].add(j);
      sets[j].add(i);
    }
  }
  return sets.map((set) => [...set].sort((a, b) => a - b));
}
