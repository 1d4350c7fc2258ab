import { take } from "@glmm-select/core";
import { type Observations, observationsOn } from "@glmm-select/families";
import { Grouping, Matrix } from "@glmm-select/linalg";
import { withSharedWork } from "./shared.js";
import type { Space } from "./space.js";

function onRows(source: Matrix, rows: Int32Array): Matrix {
  const result = Matrix.zeros(rows.length, source.columns);
  for (let j = 0; j < source.columns; j++) result.column(j).values.set(take(source.column(j).values, rows));
  return result;
}

function groupingOn(grouping: Grouping, rows: Int32Array): Grouping {
  return new Grouping(
    rows.map((row) => grouping.index[row]),
    grouping.levels,
    grouping.probeSeed,
  );
}

/** The same candidates with another response, in the caller's workspace. */
export function withObservations(space: Space, observations: Observations): Space {
  const { response } = space.rows;
  const conditional = response.family.bind(observations);
  const changed = { ...space, rows: { ...space.rows, response: { ...response, observations, conditional } } };
  return withSharedWork(changed);
}

/** The same candidates, standardized as before, on some of the rows, in the caller's workspace. */
export function spaceOnRows(space: Space, rows: Int32Array): Space {
  const { response, groupings: all } = space.rows;
  const cut = new Map(all.map((grouping) => [grouping, groupingOn(grouping, rows)]));
  const groupings = all.map((grouping) => cut.get(grouping) as Grouping);
  const subset: Space = {
    ...space,
    rows: {
      ...space.rows,
      count: rows.length,
      nobs: rows.length,
      groupings,
      response: { ...response, offset: response.offset && onRows(response.offset, rows) },
    },
    fixed: { ...space.fixed, columns: onRows(space.fixed.columns, rows) },
    parts: space.parts.map((part) => ({
      ...part,
      basis: { ...part.basis, columns: onRows(part.basis.columns, rows) },
    })),
    blocks: space.blocks.map((block, b) => ({
      ...block,
      grouping: groupings[b],
      basis: { ...block.basis, columns: onRows(block.basis.columns, rows) },
    })),
  };
  return withObservations(subset, observationsOn(response.observations, rows));
}
