import { columnsOf, type Design } from "@glmm-select/formula";
import { rowNorm, withWorkspace } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import type { Outcome } from "./outcome.js";
import type { PathStep } from "./path/path.js";
import { localize } from "./refine/local.js";
import { waldLoss } from "./refine/moves.js";
import type { Fitted, Search } from "./search.js";
import { FIXED, type Space } from "./space/space.js";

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

export interface FenceRecord {
  /** In standard errors for the plain fence, and in log-likelihood for the adaptive one. */
  readonly width: number;
  /** The plain fence's tests: each model's gap in log-likelihood to the best, and the gap's standard error. */
  readonly tested: readonly { readonly formula: string; readonly gap: number; readonly se: number }[];
  /** The adaptive fence's curve: at each width, the model that most simulated data sets chose, and their share. */
  readonly stability: readonly { readonly width: number; readonly share: number; readonly formula: string }[];
  /** The simulated data sets on which a fit failed. */
  readonly failed: number;
}

export interface Selection {
  /** The formula of candidates. */
  readonly candidates: string;
  readonly fixedCandidates: number;
  readonly randomCandidates: number;
  readonly method: string | null;
  readonly search: string;
  /** Null for a search through a list of models, as is `lambda`. */
  readonly penalty: string | null;
  /** The penalty's share against a ridge, where it was given or tuned. */
  readonly alpha: number | null;
  readonly criterion: string;
  /** The chosen model's criterion, as the search computed it. */
  readonly score: number;
  /** Of the path's point that the result comes from. */
  readonly lambda: number | null;
  readonly lambdaRandom: number | null;
  /** The share of lambda in a relaxed fit, or null. */
  readonly relax: number | null;
  readonly refit: boolean;
  /** Fixed terms that are in only because a random slope or an interaction needs them. */
  readonly keptByHierarchy: readonly string[];
  readonly path: readonly PathPoint[];
  /** The best first. */
  readonly tried: readonly TriedModel[];
  readonly fence?: FenceRecord;
}

export interface SelectedModel extends Model {
  readonly selection: Selection;
}

function describePath(space: Space, steps: readonly PathStep[]): PathPoint[] {
  const fixedColumns = columnsOf(space.design.fixed);
  const randomColumns = space.blocks.map(({ design }) => columnsOf(design.terms));
  return steps.map(({ levels, score, fitted: { support, parameters, logLik } }) => ({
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

function describeTried(search: Search): TriedModel[] {
  return search.tried
    .filter(({ score }) => score < Infinity)
    .sort((a, b) => a.score - b.score)
    .map(({ support, logLik, score, estimate }) => ({
      formula: search.write(support),
      logLik,
      score,
      converged: estimate.converged,
    }));
}

/** The fixed terms that another member needs and that would not pay the criterion's price by themselves. */
function keptByHierarchy(search: Search, fitted: Fitted): string[] {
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

/** The record of a search among the terms of `design`. */
export function describeSelection({ search, chosen, score, path, step, fence }: Outcome, design: Design): Selection {
  const { space } = search;
  const { options, penalty, criterion, refit } = space.plan;
  const offered = new Set(design.fixed);
  const optional = space.candidates.filter(({ isForced }) => !isForced);
  return {
    candidates: design.formula,
    fixedCandidates: optional.filter(({ terms }) => offered.has(terms[0])).length,
    randomCandidates: optional.filter(({ block }) => block !== FIXED).length,
    method: options.method ?? null,
    search: space.plan.search,
    penalty: step && penalty.name,
    alpha: options.alpha ?? null,
    criterion: criterion.name,
    score,
    lambda: step?.levels.fixed ?? null,
    lambdaRandom: step?.levels.random ?? null,
    relax: step && (options.relax ?? false) !== false ? step.share : null,
    refit,
    keptByHierarchy: keptByHierarchy(search, chosen),
    path: describePath(space, path),
    tried: describeTried(search),
    ...(fence && { fence }),
  };
}
