// The data behind an effect plot.
import { type Column, indices, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { categoryScores, type Model, observationsOf, stateOf } from "@glmm-select/model";
import { thin } from "../figure.js";

export interface Observed {
  /** The value of each input: a number for a covariate, and otherwise a level. */
  readonly at: readonly (number | string)[];
  readonly y: number;
  readonly weight: number;
}

export interface Backdrop {
  readonly rows: readonly Observed[];
  /** Single counts and binary outcomes show little, so they are drawn as averages. */
  readonly isDiscrete: boolean;
}

function valueAt(column: Column, i: number, isCovariate: boolean): number | string {
  if (column.kind === "factor") return column.levels[column.codes[i]];
  if (column.kind === "logical") return column.values[i] ? "TRUE" : "FALSE";
  return isCovariate ? column.values[i] : (column.labels?.levels[column.labels.codes[i]] ?? String(column.values[i]));
}

/** Makes the rows for any of the model's inputs. There are none for a saved model, or a response that is no one number. */
export function backdrops(model: Model): (names: readonly string[], covariates: readonly string[]) => Backdrop | null {
  const state = stateOf(model);
  const { origin, family } = state;
  const { support } = traitsOf(family);
  const inputs = state.reference?.().observed?.();
  if (!origin || !inputs || family.sets || (origin.design.response.columns && support !== "trials")) return () => null;
  const { y, weights } = observationsOf(origin.design, family);
  const scores = family.thresholds && categoryScores(state);
  return (names, covariates) => {
    const columns = names.flatMap((name) => inputs.get(name) ?? []);
    if (columns.length < names.length) return null;
    const rows = thin(indices(y.length), 50_000).map((i) => ({
      at: columns.map((column, k) => valueAt(column, i, covariates.includes(names[k]))),
      y: scores ? scores[y[i]] : y[i],
      weight: weights[i],
    }));
    return { rows, isDiscrete: ["count", "trials", "categories"].includes(support) };
  };
}

export interface Dot {
  readonly x: number;
  readonly y: number;
  readonly weight: number;
}

/** The average of the dots at each x, or in up to `bins` runs of about equal size where x takes more values. */
export function averages(dots: readonly Dot[], bins: number): Dot[] {
  const sorted = dots.toSorted((a, b) => a.x - b.x);
  const least = new Set(sorted.map(({ x }) => x)).size <= bins ? 1 : Math.max(10, sorted.length / bins);
  const runs: Dot[][] = [];
  for (const dot of sorted) {
    const run = runs.at(-1);
    if (run && (run.length < least || run.at(-1)?.x === dot.x)) run.push(dot);
    else runs.push([dot]);
  }
  return runs.map((run) => {
    const weight = sum(run.map((dot) => dot.weight));
    const mean = (axis: "x" | "y"): number => sum(run.map((dot) => dot.weight * dot[axis])) / weight;
    return { x: mean("x"), y: mean("y"), weight };
  });
}
