import type { FactorColumn, Warning } from "@glmm-select/core";
import type { Constants } from "../evaluate/invocation.js";
import type { TermCoding } from "../terms/coding.js";
import type { ByPart, PartName } from "./parts.js";

export interface TermRecipe extends TermCoding {
  /** The term's columns that the model kept. */
  readonly positions: readonly number[];
  /** The predictor that each of them belongs to, where there are several. */
  readonly categories?: readonly number[];
}

/** What rebuilds a design for new rows. It is plain JSON and holds no training rows. */
export interface Recipe {
  readonly fixed: readonly TermRecipe[];
  readonly offsets: readonly string[];
  readonly random: readonly {
    readonly groupVariables: readonly string[];
    readonly levels: readonly string[];
    readonly terms: readonly TermRecipe[];
    /** Present for a hash() term: the columns of one map. */
    readonly mapSize?: number;
    /** The predictor that it belongs to, if not the mean's. */
    readonly part?: PartName;
  }[];
  readonly factors: readonly { readonly variable: string; readonly levels: readonly string[] }[];
  readonly constants: Constants;
  readonly zero?: readonly TermRecipe[];
  readonly dispersion?: readonly TermRecipe[];
  readonly partOffsets?: ByPart<readonly string[]>;
  readonly strata?: string;
  readonly predictors?: number;
  readonly hasKnownVariances?: boolean;
}

export interface NewRandomRows {
  readonly columns: readonly Float64Array[];
  /** Where the columns are many indicators: the one that marks each row, or -1. */
  readonly marked?: Int32Array;
  /** Each row's position among the training levels, or -1 for a group that the model has not seen. */
  readonly index: Int32Array;
  /** The groups as the new rows label them, or null where the data has no such column. */
  readonly groups: FactorColumn | null;
}

/** The design for new rows. Every array has one entry for each of `rows`, the input rows that are complete. */
export interface NewRows {
  readonly rowCount: number;
  readonly rows: Int32Array;
  readonly offset: Float64Array | null;
  readonly fixed: readonly Float64Array[];
  readonly random: readonly NewRandomRows[];
  readonly zero?: readonly Float64Array[];
  /** Absent also where the data lack its columns, which a mean seldom needs. */
  readonly dispersion?: readonly Float64Array[];
  readonly partOffsets?: ByPart<Float64Array>;
  /** As in `Design`. */
  readonly sets?: Int32Array;
  readonly warnings?: readonly Warning[];
}
