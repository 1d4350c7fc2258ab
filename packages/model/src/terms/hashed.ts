// A hash() term is a random term with one group, whose many effects share one variance: a ridge that tunes itself.

import { GlmmError, indices, refuseUnknownOptions } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { ridge } from "@glmm-select/covariance";
import { type Data, type Design, isHashedTerm, type RandomDesign, tokenSquares } from "@glmm-select/formula";
import { dense } from "@glmm-select/linalg";
import { type BlockState, type Model, stateOf } from "../model.js";

/** @internal */
export function isHashed({ structure }: RandomDesign): boolean {
  return isHashedTerm(structure);
}

/** The columns of one map. */
function mapSize({ structure }: RandomDesign): number {
  return Number(structure.arguments[0].value);
}

/** @internal */
export function mapCount(block: RandomDesign): number {
  return isHashed(block) ? block.terms[0].columns.length / mapSize(block) : 1;
}

/** The design with one map of each hashed term. A term that has fewer maps goes round them again. @internal */
export function withMap(design: Design, map: number): Design {
  const cut = (block: RandomDesign): RandomDesign => {
    const [[term], size] = [block.terms, mapSize(block)];
    const first = (map % mapCount(block)) * size;
    return { ...block, terms: [{ ...term, columns: term.columns.slice(first, first + size) }] };
  };
  return { ...design, random: design.random.map((block) => (mapCount(block) > 1 ? cut(block) : block)) };
}

export function ridgeForm(block: RandomDesign, size: number): CovarianceForm {
  if (mapCount(block) > 1) {
    const cause = `${block.group} averages several fits, and this method needs a single one.`;
    throw new GlmmError("unsupported", cause, "Leave out maps.");
  }
  return ridge(size);
}

/** What a model keeps of a hashed block: the one sd, and each coefficient's mode and variance. */
export function compactBlock({ loadings, modes, covariances }: BlockState): BlockState {
  const size = modes.columns;
  return {
    loadings: dense(1, 1, () => Math.abs(loadings.values[0])),
    modes,
    covariances: dense(1, size, (_, j) => covariances.values[j * (size + 1)]),
  };
}

/** How much one token of a hash() term matters. */
export interface TokenImportance {
  /** The hash() term. */
  readonly term: string;
  /** The token as it stands in the data. */
  readonly token: string;
  /** The norm, over the rows, of the change in the linear predictor when the token is taken out. */
  readonly importance: number;
}

/** The tokens in `data` that a model's hash() terms rely on, the most important first. `top` keeps only so many. */
export function importance(model: Model, data: Data, options: { readonly top?: number } = {}): TokenImportance[] {
  refuseUnknownOptions("importance", options, ["top"]);
  const { top } = options;
  if (top !== undefined && !(Number.isInteger(top) && top > 0)) {
    throw new GlmmError("invalid-option", `top is ${top}.`, "Give a whole number from 1.");
  }
  const { recipe, blocks } = stateOf(model);
  const hashed = indices(blocks.length).filter((b) => recipe.random[b].mapSize);
  if (hashed.length === 0) {
    throw new GlmmError("unsupported", "The model has no hash() term.", "Fit one, as in y ~ hash(codes).");
  }
  return hashed
    .flatMap((b) => {
      const term = model.random[b].group;
      const squares = tokenSquares(term, recipe.constants, data, blocks[b].modes.values);
      return Array.from(squares, ([token, total]) => ({ term, token, importance: Math.sqrt(total) }));
    })
    .sort((a, b) => b.importance - a.importance)
    .slice(0, top);
}
