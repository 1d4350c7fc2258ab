import { indices } from "@glmm-select/core";
import {
  addScaled,
  affine,
  Cholesky,
  type Dense,
  DesignColumns,
  dense,
  inner,
  Matrix,
  Places,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";

/** Columns of unit mean square that stand in for a design's own. @internal */
export interface Basis {
  readonly columns: Matrix;
  /** For each of `columns`, the design's column that it stands for. The others were aliased. */
  readonly kept: readonly number[];
  /** For each of `columns`, its weights on the design's columns. */
  readonly recipes: readonly ReadonlyMap<number, number>[];
}

/** A column is aliased if projection leaves less than this share of its spread, or only the rounding of its values. */
const ALIASED = 1e-7;
const ROUNDING = 1e-13;

/** The design's rows in the order in which a problem has them. Null keeps their order. */
export type RowOrder = Int32Array | null;

/** What writes columns in that order. It allocates in the caller's workspace. */
export function createOrderer(order: RowOrder): (out: Matrix, values: Float64Array) => Matrix {
  const places = order && new Places(order);
  return (out, values) => {
    if (places) return withWorkspace(() => places.gather(out, Matrix.from(values)));
    out.values.set(values);
    return out;
  };
}

/** Scales `column` to about 1 if its square could overflow or underflow. Returns the factor, and its sum of squares then. */
function bringIntoRange(column: Matrix): [factor: number, squares: number] {
  const squares = inner(column, column);
  if (squares > 1e-200 && squares < 1e200) return [1, squares];
  const factor = 1 / (column.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1);
  affine(column, factor, column);
  return [factor, inner(column, column)];
}

/**
 * Makes each column orthogonal to the earlier ones that `against` lists, the intercept first, and scales it.
 * A column of which nothing is left is dropped.
 * @internal
 */
export function standardize(
  sources: readonly Float64Array[],
  rows: number,
  order: RowOrder,
  against: (column: number) => readonly number[],
): Basis {
  const columns = Matrix.unset(rows, sources.length);
  const writeInOrder = createOrderer(order);
  const kept: number[] = [];
  const recipes: Map<number, number>[] = [];
  const positions = new Map<number, number>();
  for (const [j, values] of sources.entries()) {
    const column = writeInOrder(columns.column(kept.length), values);
    const [unit, size] = bringIntoRange(column);
    const recipe = new Map([[j, unit]]);
    const project = (k: number): void => {
      const share = inner(column, columns.column(k)) / rows;
      addScaled(column, -share, columns.column(k));
      for (const [source, weight] of recipes[k]) recipe.set(source, (recipe.get(source) ?? 0) - share * weight);
    };
    const earlier = against(j).flatMap((source) => positions.get(source) ?? []);

    if (earlier.length > 0) project(earlier[0]);
    const spread = earlier.length > 0 ? inner(column, column) : size;
    let left = spread;
    // The earlier columns need not be orthogonal to each other, so sweep until nothing more comes off.
    for (let sweep = 0; sweep < 200 && (earlier.length > 1 || (sweep === 0 && left < size / 1e4)); sweep++) {
      const before = left;
      earlier.forEach(project);
      left = inner(column, column);
      if (left > before * (1 - 1e-12) || left < spread * ALIASED ** 2) break;
    }
    if (!(left > spread * ALIASED ** 2 && left > size * ROUNDING ** 2)) continue;
    const factor = Math.sqrt(rows / left);
    affine(column, factor, column);
    for (const [source, weight] of recipe) recipe.set(source, weight * factor);
    positions.set(j, kept.length);
    kept.push(j);
    recipes.push(recipe);
  }
  return { columns: columns.column(0, kept.length), kept, recipes };
}

/** The columns as they are. @internal */
export function verbatim(sources: readonly Float64Array[], rows: number, order: RowOrder): Basis {
  const columns = Matrix.unset(rows, sources.length);
  const writeInOrder = createOrderer(order);
  for (const [j, values] of sources.entries()) writeInOrder(columns.column(j), values);
  const kept = indices(sources.length);
  return { columns, kept, recipes: kept.map((j) => new Map([[j, 1]])) };
}

function spansZero(values: Float64Array): boolean {
  return values.some((value) => value <= 0) && values.some((value) => value >= 0);
}

/** Linearly independent columns. Centring and scaling are enough unless some are nearly collinear. */
export function independentBasis(
  sources: readonly Float64Array[],
  rows: number,
  order: RowOrder,
  intercept: boolean,
  keepsOrigin = false,
): Basis {
  const isCentred = (j: number): boolean => intercept && !(keepsOrigin && spansZero(sources[j]));
  const basis = standardize(sources, rows, order, (j) => (isCentred(j) ? [0] : []));
  const { columns } = basis;
  const gram = withWorkspace(() => toDense(new DesignColumns(columns).gram()));
  return new Cholesky(gram, 1e-5).dropped.length === 0 ? basis : standardize(sources, rows, order, indices);
}

/**
 * T, such that coefficients b on the listed columns of the basis are T b on the design's columns that they stand for.
 * @internal
 */
export function transformOf({ kept, recipes }: Basis, columns: readonly number[] = indices(kept.length)): Dense {
  return dense(columns.length, columns.length, (i, j) => recipes[columns[j]].get(kept[columns[i]]) ?? 0);
}
