import { customOption, numberOption, PROGRESS_OPTIONS } from "@glmm-select/core";

/** @internal */
export const GRAPH_OPTIONS = {
  /** The variables. By default, every column that is not text. */
  columns: customOption<readonly string[]>({
    help: "the variables, with commas between (default: all but text)",
    value: "names",
    parse: (text) => text.split(","),
  }),
  /** The level of each variable's lasso on the others, on glmnet's scale. Cross-validated by default. */
  lambda: numberOption("the lasso's level (default: cross-validated)", { least: 0 }),
  /** An edge needs a standardized coefficient above this. Cross-validated by default. */
  threshold: numberOption("the least coefficient of an edge (default: cross-validated)", { least: 0 }),
  /** The folds of cross-validation. Default 10, or the number of rows if that is less. */
  folds: numberOption("the folds of cross-validation (default 10)", { least: 2, isWhole: true }),
  /** Shuffles the rows before they are dealt into folds. */
  seed: numberOption("shuffle the rows before dealing them into folds"),
  ...PROGRESS_OPTIONS,
};
