import { GlmmError } from "@glmm-select/core";

interface Shaped {
  readonly rows: number;
  readonly columns: number;
}

/** The kernels read whatever lies at an address, so a wrong shape would give numbers and no sign of the fault. */
export function refuseShapes(operation: string, ...matrices: readonly Shaped[]): never {
  const shapes = matrices.map(({ rows, columns }) => `${rows} x ${columns}`).join(", ");
  throw new GlmmError(
    "shape-mismatch",
    `${operation} cannot take matrices of the shapes ${shapes}.`,
    "Check their order and sizes.",
  );
}
