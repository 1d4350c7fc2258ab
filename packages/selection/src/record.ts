import { columnsOf, type Design } from "@glmm-select/formula";
import { rowNorm } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import type { Outcome } from "./outcome.js";
import type { PathStep } from "./path/walk.js";
import type { Search } from "./search.js";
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

/** The variational posterior of a spike-and-slab search, in the units of the data. */
export interface Posterior {
  /** Every candidate column. The columns of one term share its inclusion probability. */
  readonly fixed: readonly {
    readonly term: string;
    readonly probability: number;
    readonly mean: number;
    readonly sd: number;
  }[];
  readonly random: readonly {
    readonly group: string;
    readonly terms: readonly string[];
    readonly covariance: readonly (readonly number[])[];
  }[];
  /** For each level of `varianceBy`, or once with a level of null. */
  readonly residual: readonly { readonly level: string | null; readonly variance: number }[];
  /** The evidence lower bound after each pass, up to a constant. */
  readonly bounds: readonly number[];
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
  /** Fixed terms that a random slope or an interaction needs, and whose own estimates would not earn them a place. */
  readonly keptByHierarchy: readonly string[];
  readonly path: readonly PathPoint[];
  /** The best first. */
  readonly tried: readonly TriedModel[];
  readonly fence?: FenceRecord;
  readonly posterior?: Posterior;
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

/** The record of a search among the terms of `design`. */
export function describeSelection(
  { search, score, path, step, fence, posterior }: Outcome,
  design: Design,
): Omit<Selection, "keptByHierarchy"> {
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
    path: describePath(space, path),
    tried: describeTried(search),
    ...(fence && { fence }),
    ...(posterior && { posterior }),
  };
}
