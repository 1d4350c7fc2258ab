import { dot, GlmmError, indices, refuseUnknownOptions } from "@glmm-select/core";
import { curveGrid, isCurve } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";

/** An s() term's part of the linear predictor, which averages zero over the data. */
export interface Curve {
  /** The s() term, after its category for a multinomial response. */
  readonly term: string;
  /** Evenly spaced values of its variable. */
  readonly x: readonly number[];
  /** The term's part of the linear predictor at each. */
  readonly estimate: readonly number[];
  /** Null where the model has no standard errors. */
  readonly se: readonly number[] | null;
}

/** Each fixed s() term at `points` evenly spaced values, 101 by default. */
export function curves(model: Model, options: { readonly points?: number } = {}): Curve[] {
  refuseUnknownOptions("curves", options, ["points"]);
  const { points = 101 } = options;
  if (!(Number.isInteger(points) && points >= 2)) {
    throw new GlmmError("invalid-option", `points is ${points}.`, "Give a whole number from 2.");
  }
  const { recipe, responseLevels } = stateOf(model);
  const { fixed, vcov } = model;
  return recipe.fixed.filter(isCurve).flatMap(({ variables: [label], positions, categories }) => {
    const { x, columns } = curveGrid(label, recipe.constants, points);
    // Unordered categories have a curve each.
    return [...new Set(categories ?? [undefined])].map((category) => {
      const term = category === undefined ? label : `${responseLevels?.[category + 1]}:${label}`;
      const own = positions.filter((_, k) => categories?.[k] === category);
      const places = own.map((position) => fixed.findIndex((effect) => effect.term === `${term}${position + 1}`));
      const rows = indices(points).map((i) => own.map((position) => columns[position][i]));
      const along = (row: readonly number[], entry: (place: number) => number): number => dot(row, places.map(entry));
      return {
        term,
        x: Array.from(x),
        estimate: rows.map((row) => along(row, (j) => fixed[j].estimate)),
        se:
          vcov && places.every((j) => fixed[j].se !== null)
            ? rows.map((row) => Math.sqrt(along(row, (j) => along(row, (k) => vcov[j][k]))))
            : null,
      };
    });
  });
}
