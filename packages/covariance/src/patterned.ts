// Forms whose parameters are entries of L. Their signs are free, so a zero variance is an interior point.
import { GlmmError, indices } from "@glmm-select/core";
import { at, Cholesky, type Dense, dense, symmetricEigen } from "@glmm-select/linalg";
import type { CovarianceForm } from "./form.js";

interface Pattern extends Pick<CovarianceForm, "name" | "size" | "rank" | "df" | "invariance" | "pattern"> {
  /** The columns in which a row of L is free. */
  freeColumns(row: number): readonly number[];
  root(covariance: Dense): Dense;
}

function patterned({ freeColumns, root, ...shape }: Pattern): CovarianceForm {
  const { size, rank } = shape;
  const rows = indices(size).map((row) => freeColumns(row).map((column) => ({ row, column, value: 1 })));
  const entries = rows.flat();
  const derivatives = entries.map((entry) => [entry]);
  const starts = [0];
  for (const row of rows) starts.push(starts[starts.length - 1] + row.length);
  return {
    parameterCount: entries.length,
    ...shape,
    scaleParameters: indices(entries.length),
    rowParameters: (row) => indices(rows[row].length, starts[row]),
    loadings(parameters) {
      const result = dense(size, rank);
      for (let j = 0; j < entries.length; j++) result.values[entries[j].row + entries[j].column * size] = parameters[j];
      return result;
    },
    derivatives: () => derivatives,
    nearest(covariance) {
      const loadings = root(covariance);
      return Float64Array.from(entries, ({ row, column }) => at(loadings, row, column));
    },
  };
}

/** Any covariance, with L lower triangular. */
export function cholesky(size: number): CovarianceForm {
  return patterned({
    name: "cholesky",
    pattern: "triangular",
    size,
    rank: size,
    df: (size * (size + 1)) / 2,
    invariance: "linear",
    freeColumns: (row) => indices(row + 1),
    root: (covariance) => new Cholesky(covariance).lower,
  });
}

/** Independent effects. */
export function diagonal(size: number): CovarianceForm {
  return patterned({
    name: "diagonal",
    pattern: "diagonal",
    size,
    rank: size,
    df: size,
    invariance: "scale",
    freeColumns: (row) => [row],
    root: (covariance) => dense(size, size, (i, j) => (i === j ? Math.sqrt(at(covariance, i, i)) : 0)),
  });
}

function freeLoadings(name: string, size: number, rank: number): CovarianceForm {
  return patterned({
    name,
    pattern: "full",
    size,
    rank,
    df: size * rank - (rank * (rank - 1)) / 2,
    invariance: "linear",
    freeColumns: () => indices(rank),
    root(covariance) {
      const { values, vectors } = symmetricEigen(covariance);
      return dense(size, rank, (i, j) => at(vectors, i, j) * Math.sqrt(Math.max(0, values[j])));
    },
  });
}

/** Any covariance, with L square and free, so that no row of it depends on the order of the effects. */
export function eigen(size: number): CovarianceForm {
  return freeLoadings("eigen", size, size);
}

/** Effects that are combinations of `rank` latent factors. A rank above `size` means `size`. */
export function factor(size: number, rank = 2): CovarianceForm {
  if (!Number.isInteger(rank) || rank < 1) {
    throw new GlmmError("invalid-option", `The rank is ${rank}.`, "Give a whole number from 1.");
  }
  return { ...freeLoadings("factor", size, Math.min(size, rank)), takesRank: true };
}

/** Independent effects of one variance: L = sd I. */
export function ridge(size: number): CovarianceForm {
  const derivatives = [indices(size).map((j) => ({ row: j, column: j, value: 1 }))];
  return {
    name: "ridge",
    size,
    rank: size,
    parameterCount: 1,
    df: 1,
    invariance: "none",
    scaleParameters: [0],
    loadings: ([sd]) => dense(size, size, (i, j) => (i === j ? sd : 0)),
    derivatives: () => derivatives,
    nearest: (covariance) =>
      Float64Array.of(Math.sqrt(indices(size).reduce((total, j) => total + at(covariance, j, j), 0) / size)),
  };
}
