import type { Column } from "@glmm-select/core";
import type { Data, Recipe } from "@glmm-select/formula";

/** A row x is estimable where, for each dropped column d, x[d] is `weights`' x[kept] to within `tolerance`. */
export interface Aliases {
  /** The dropped columns. */
  readonly terms: Recipe["fixed"];
  readonly factors: Recipe["factors"];
  /** One for each of those columns. A column of zeros has no weights. */
  readonly relations: readonly { readonly weights: readonly number[]; readonly tolerance: number }[];
}

export interface Input {
  readonly name: string;
  readonly kind: Column["kind"];
  /** For text, and for numbers that the formula makes a factor or that take two values at most. */
  readonly levels?: readonly string[];
  readonly numbers?: { readonly mean: number; readonly least: number; readonly most: number };
}

export interface Reading {
  /** As the formula writes it, such as "log(dose)". */
  readonly variable: string;
  readonly inputs: readonly string[];
}

/** What a saved model keeps about its data. Plain JSON. @internal */
export interface DataReference {
  /** The columns of the data that the fixed terms and offsets read. */
  readonly inputs: readonly Input[];
  /** Which of them each variable of the formula reads. */
  readonly readings: readonly Reading[];
  /** Null where the fit dropped no fixed column. */
  readonly aliases: Aliases | null;
  /** The inputs on the rows of the fit. It is not enumerable, so no file holds it. */
  readonly observed?: () => ReadonlyMap<string, Column>;
  /** Tells it the data of the fit, since a design has neither the x of poly(x, 2) nor dropped rows. Not enumerable either. */
  readonly learn?: (data: Data) => void;
}
