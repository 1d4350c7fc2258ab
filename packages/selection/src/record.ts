import { columnsOf } from "@glmm-select/formula";
import { rowNorm, withWorkspace } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import { localize } from "./local.js";
import { waldLoss } from "./moves.js";
import type { PathStep } from "./path.js";
import type { Fitted, Search } from "./search.js";
import { FIXED, type Space } from "./space.js";

/** One penalized fit. Its estimates are on standardized columns, and only those that are not zero are listed. */
export interface PathPoint {
  readonly lambda: number;
  readonly lambdaRandom: number;
  readonly logLik: number;
  readonly score: number;
  readonly fixed: readonly { readonly term: string; readonly estimate: number }[];
  readonly random: readonly { readonly group: string; readonly term: string; readonly sd: number }[];
}

/** One unpenalized fit of the search, which converges loosely and, unless the response is Gaussian, has a weak prior. */
export interface TriedModel {
  readonly formula: string;
  readonly logLik: number;
  readonly score: number;
  readonly converged: boolean;
}

export interface Selection {
  /** The formula of candidates. */
  readonly candidates: string;
  readonly fixedCandidates: number;
  readonly randomCandidates: number;
  readonly penalty: string;
  readonly criterion: string;
  /** The chosen model's criterion, as the search computed it. */
  readonly score: number;
  /** Of the path's point that the result comes from. */
  readonly lambda: number;
  readonly refit: boolean;
  /** Fixed terms that are in only because a random slope or an interaction needs them. */
  readonly keptByHierarchy: readonly string[];
  readonly path: readonly PathPoint[];
  /** The best first. */
  readonly tried: readonly TriedModel[];
}

export interface SelectedModel extends Model {
  readonly selection: Selection;
}

export function describePath(space: Space, steps: readonly PathStep[]): PathPoint[] {
  const fixedColumns = columnsOf(space.design.fixed);
  const randomColumns = space.blocks.map(({ design }) => columnsOf(design.terms));
  return steps.map(({ levels, fitted: { support, parameters, logLik, score } }) => ({
    lambda: levels.fixed,
    lambdaRandom: levels.random,
    logLik,
    score,
    fixed: support.fixedColumns.map((column, j) => ({
      term: fixedColumns[space.fixed.kept[column]].name,
      estimate: parameters.fixed[j],
    })),
    random: support.blocks.flatMap(({ block, columns, form }, b) => {
      const { design, basis } = space.blocks[block];
      const loadings = form.loadings(parameters.covariance[b]);
      const term = (column: number): string => randomColumns[block][basis.kept[column]].name;
      return columns.map((column, j) => ({ group: design.group, term: term(column), sd: rowNorm(loadings, j) }));
    }),
  }));
}

export function describeTried(search: Search, write: (support: Fitted["support"]) => string): TriedModel[] {
  return search.tried
    .filter(({ score }) => score < Infinity)
    .sort((a, b) => a.score - b.score)
    .map(({ support, logLik, score, estimate }) => ({
      formula: write(support),
      logLik,
      score,
      converged: estimate.converged,
    }));
}

/** The fixed terms that another member needs and that would not pay the criterion's price by themselves. */
export function keptByHierarchy(search: Search, fitted: Fitted): string[] {
  const { space } = search;
  const { support } = fitted;
  const needed = [...new Set(support.members.flatMap((id) => space.candidates[id].ancestors))].filter(
    (id) => space.candidates[id].block === FIXED && !space.candidates[id].isForced,
  );
  if (needed.length === 0) return [];
  const loss = withWorkspace(() => waldLoss(localize(space, fitted)));
  const size = search.sizeOf(support);
  const price = (id: number): number => {
    const coefficients = size.coefficients - space.candidates[id].columns.length;
    return search.cost(support) - space.plan.criterion.cost({ ...size, coefficients });
  };
  return needed.filter((id) => 2 * loss([id]) < price(id)).map((id) => space.candidates[id].label);
}
