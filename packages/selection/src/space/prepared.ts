import { indices } from "@glmm-select/core";
import { byPart } from "@glmm-select/formula";
import type { Prepared } from "@glmm-select/model";
import { transformOf, withColumns } from "@glmm-select/model";
import type { Space } from "./space.js";
import type { Support } from "./support.js";
import { problemOf } from "./support.js";

/** The model of a support on the space's own columns, under the name `formula`. @internal */
export function preparedOf(space: Space, support: Support, formula: string): Prepared {
  const { design, fixed, blocks, rows } = space;
  const parts = space.parts.map(({ name, terms, basis }, k) => {
    const columns = support.partColumns[k];
    const kept = columns.map((column) => basis.kept[column]);
    return {
      name,
      terms: withColumns(terms, kept),
      kept: indices(kept.length),
      transform: transformOf(basis, columns),
    };
  });
  return {
    design: {
      ...design,
      formula,
      fixed: withColumns(
        design.fixed,
        support.fixedColumns.map((column) => fixed.kept[column]),
      ),
      random: support.blocks.map(({ block, columns }) => {
        const { design: own, basis } = blocks[block];
        return {
          ...own,
          terms: withColumns(
            own.terms,
            columns.map((column) => basis.kept[column]),
          ),
        };
      }),
      ...byPart((name) => parts.find((part) => part.name === name)?.terms),
      warnings: [],
    },
    problem: problemOf(space, support),
    order: rows.order,
    fixedTransform: transformOf(fixed, support.fixedColumns),
    randomTransforms: support.blocks.map(({ block, columns }) => transformOf(blocks[block].basis, columns)),
    ...(parts.length > 0 && { parts }),
  };
}
