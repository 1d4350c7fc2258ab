import { GlmmError, type Progress } from "@glmm-select/core";
import type { Model } from "@glmm-select/model";
import type { SelectOptions } from "@glmm-select/selection";
import type { PackedTable } from "../table.js";

export interface Input<Settings> {
  readonly formula: string;
  readonly table: PackedTable;
  readonly options: SelectOptions;
  readonly settings: Settings;
}

export type Work<Item, Result> = (items: readonly Item[], onProgress?: (progress: Progress) => void) => Result[];

/** Does once whatever the items share. */
export type Task<Settings, Item, Result> = (input: Input<Settings>) => Work<Item, Result>;

export function requireConverged<M extends Model>(model: M): M {
  if (model.converged) return model;
  throw new GlmmError("not-converged", "The fit did not converge.", "Simplify the model.");
}
