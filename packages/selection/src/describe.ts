import { columnsOf, type Design } from "@glmm-select/formula";
import { rowNorm } from "@glmm-select/linalg";
import type { Outcome } from "./outcome.js";
import type { PathStep } from "./path/walk.js";
import type { PathPoint, Selection, TriedModel } from "./record.js";
import type { Search } from "./search.js";
import { FIXED, type Space } from "./space/space.js";

function describePath(space: Space, steps: readonly PathStep[]): PathPoint[] {
  const fixedColumns = columnsOf(space.design.fixed);
  const randomColumns = space.blocks.map(({ design }) => columnsOf(design.terms));
  return steps.map(({ lambdas, score, fitted: { support, parameters, logLik } }) => ({
    lambda: lambdas.fixed,
    lambdaRandom: lambdas.random,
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
    lambda: step?.lambdas.fixed ?? null,
    lambdaRandom: step?.lambdas.random ?? null,
    relax: step && (options.relax ?? false) !== false ? step.share : null,
    refit,
    path: describePath(space, path),
    tried: describeTried(search),
    ...(fence && { fence }),
    ...(posterior && { posterior }),
  };
}
