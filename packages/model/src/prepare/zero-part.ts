import { columnsOf, type Design } from "@glmm-select/formula";
import { type Dense, withWorkspace } from "@glmm-select/linalg";
import { type Basis, independentBasis, transformOf } from "./basis.js";

/** The columns of the zero part as the family sees them, in the design's row order. */
export interface ZeroPart extends Pick<Basis, "kept"> {
  readonly columns: readonly Float64Array[];
  /** The design's coefficients are this times the family's parameters. */
  readonly transform: Dense;
}

export function zeroPartOf({ zero, rows }: Design): ZeroPart | null {
  if (!zero) return null;
  return withWorkspace(() => {
    const sources = columnsOf(zero).map(({ values }) => values);
    const basis = independentBasis(sources, rows.length, null, true);
    const columns = basis.kept.map((_, j) => basis.columns.column(j).toArray());
    return { kept: basis.kept, columns, transform: transformOf(basis) };
  });
}
