import { indices, sum } from "@glmm-select/core";
import { type CovarianceForm, cholesky, diagonal, factor } from "@glmm-select/covariance";
import type { Problem } from "@glmm-select/likelihoods";
import { formOf, hasIntercept } from "@glmm-select/model";
import { type PartColumns, partPlaces, responseOf } from "./part-columns.js";
import { FIXED, isRandom, partBlock, type Space } from "./space.js";

export const DIAGONAL = 0;

export interface SupportBlock {
  /** Its position in the space. */
  readonly block: number;
  readonly columns: readonly number[];
  readonly form: CovarianceForm;
}

/** One model of the space. @internal */
export interface Support {
  /** Candidates, ascending, with all that they need. */
  readonly members: readonly number[];
  /** For each block of the space whose form is open: `DIAGONAL`, or the rank of its correlated effects. */
  readonly ranks: readonly number[];
  readonly key: string;
  readonly fixedColumns: readonly number[];
  readonly partColumns: PartColumns;
  /** The blocks that have columns. */
  readonly blocks: readonly SupportBlock[];
}

const ascending = (a: number, b: number): number => a - b;

/** The rank that `wanted` comes to for these members of a block. */
function allowedRank(space: Space, block: number, members: readonly number[], wanted: number): number {
  const { freedom, isCentred } = space.blocks[block];
  const own = members.map((id) => space.candidates[id]);
  const size = sum(own.map(({ columns }) => columns.length));
  if (freedom === "rank") return Math.max(1, Math.min(size, wanted));
  if (freedom !== "form" || size <= 1) return DIAGONAL;
  // Independence of centred contrasts or products cannot be written as a formula.
  const needsCorrelation = isCentred && own.some(({ terms: [term] }) => term.variables.length > 0 && !term.plain);
  return wanted === DIAGONAL && needsCorrelation ? size : Math.min(size, wanted);
}

function formFor(space: Space, block: number, size: number, rank: number): CovarianceForm {
  const { freedom, design } = space.blocks[block];
  if (freedom === "rows" || freedom === "whole") return formOf(design, size, space.plan.settings);
  if (rank === DIAGONAL) return diagonal(size);
  return rank === size ? cholesky(size) : factor(size, rank);
}

/** The model of `chosen`, of what they need, and of what is forced. @internal */
export function supportOf(space: Space, chosen: Iterable<number>, wantedRanks: readonly number[] = []): Support {
  const { candidates } = space;
  const all = new Set(space.forced);
  for (const id of chosen) {
    all.add(id);
    for (const ancestor of candidates[id].ancestors) all.add(ancestor);
  }
  const members = [...all].sort(ascending);
  const within = (block: number): number[] => members.filter((id) => candidates[id].block === block);
  const columnsIn = (block: number): number[] => {
    const columns: number[] = [];
    for (const id of within(block)) for (const column of candidates[id].columns) columns.push(column);
    return columns.sort(ascending);
  };
  const ranks = space.blocks.map((_, b) => allowedRank(space, b, within(b), wantedRanks[b] ?? DIAGONAL));
  const blocks = indices(space.blocks.length).flatMap((block) => {
    const columns = columnsIn(block);
    return columns.length > 0 ? [{ block, columns, form: formFor(space, block, columns.length, ranks[block]) }] : [];
  });
  const partColumns = space.parts.map((_, k) => columnsIn(partBlock(k)));
  return { members, ranks, key: `${members}/${ranks}`, fixedColumns: columnsIn(FIXED), partColumns, blocks };
}

/** The members that are left without `removed` and without whatever needs one of those. @internal */
export function membersWithout({ candidates }: Space, support: Support, removed: readonly number[]): number[] {
  return support.members.filter((id) => ![id, ...candidates[id].ancestors].some((other) => removed.includes(other)));
}

/** Copies the support's columns within the workspace. */
export function problemOf(space: Space, { fixedColumns, partColumns, blocks }: Support): Problem {
  return {
    ...responseOf(space, partColumns),
    x: space.fixed.columns.pick(fixedColumns),
    intercept: hasIntercept(space.design.fixed),
    lastMode: space.lastMode,
    blocks: blocks.map(({ block, columns, form }) => {
      const { grouping, basis, design } = space.blocks[block];
      return { grouping, z: basis.columns.pick(columns), form, ...(design.part && { predictor: design.part }) };
    }),
  };
}

/** A member's positions in the packed parameters: its coefficients, or the parameters of its rows of L. @internal */
export function coordinatesOf(space: Space, support: Support, id: number): number[] {
  const { block, part, columns } = space.candidates[id];
  if (block === FIXED) return columns.map((column) => support.fixedColumns.indexOf(column));
  let first = support.fixedColumns.length;
  for (const { block: other, columns: present, form } of support.blocks) {
    if (other === block) {
      const { rowParameters } = form;
      const isPart = rowParameters && columns.length < present.length;
      const own = isPart ? columns.flatMap((column) => rowParameters(present.indexOf(column))) : form.scaleParameters;
      return own.map((j) => first + j);
    }
    first += form.parameterCount;
  }
  if (isRandom({ block })) return [];
  const k = space.parts.findIndex(({ name }) => name === part);
  const places = partPlaces(space, support.partColumns)[k];
  return columns.map((column) => first + places[support.partColumns[k].indexOf(column)]);
}
