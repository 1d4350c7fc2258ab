import { columnsOf, type Design } from "@glmm-select/formula";
import { rowNorm } from "@glmm-select/linalg";
import { trustingScore } from "./misfit/allow.js";
import type { Outcome } from "./outcome.js";
import type { PathStep } from "./path/walk.js";
import type { PathPoint, Selection } from "./record.js";
import { createPartWriter } from "./space/formula.js";
import { partPlaces } from "./space/part-columns.js";
import { isRandom, type Space } from "./space/space.js";
import type { Point } from "./space/warm-start.js";
import { describeTried } from "./tried.js";

/** The coefficients of the further parts, without their intercepts. */
function describeSlopes(space: Space, { support, parameters }: Point): PathPoint["fixed"] {
  const places = partPlaces(space, support.partColumns);
  return space.parts.flatMap(({ name: part, terms, basis }, k) => {
    const columns = columnsOf(terms);
    return support.partColumns[k]
      .map((column, j) => ({ term: columns[basis.kept[column]].name, part, estimate: parameters.family[places[k][j]] }))
      .slice(1);
  });
}

function describePath(space: Space, steps: readonly PathStep[]): PathPoint[] {
  const fixedColumns = columnsOf(space.design.fixed);
  const randomColumns = space.blocks.map(({ design }) => columnsOf(design.terms));
  return steps.map(({ lambdas, score, fitted: { support, parameters, logLik } }) => ({
    lambda: lambdas.fixed,
    lambdaRandom: lambdas.random,
    logLik,
    score,
    fixed: [
      ...support.fixedColumns.map((column, j) => ({
        term: fixedColumns[space.fixed.kept[column]].name,
        estimate: parameters.fixed[j],
      })),
      ...describeSlopes(space, { support, parameters }),
    ],
    random: support.blocks.flatMap(({ block, columns, form }, b) => {
      const { design, basis } = space.blocks[block];
      const loadings = form.loadings(parameters.covariance[b]);
      const term = (column: number): string => randomColumns[block][basis.kept[column]].name;
      const { group, part } = design;
      return columns.map((column, j) => ({
        group,
        term: term(column),
        ...(part && { part }),
        sd: rowNorm(loadings, j),
      }));
    }),
  }));
}

/** The record of a search among the terms of `design`. */
export function describeSelection(outcome: Outcome, design: Design): Omit<Selection, "keptByHierarchy"> {
  const { search, chosen, path, step, fence, posterior, misfit } = outcome;
  const { space } = search;
  const { options, penalty, criterion, refit } = space.plan;
  const offered = new Set(design.fixed);
  const optional = space.candidates.filter(({ isForced }) => !isForced);
  const inParts = optional.filter(({ part }) => part);
  const formulas = createPartWriter(space)(chosen.support);
  const members = new Set(chosen.support.members.map((id) => space.candidates[id]));
  return {
    candidates: design.formula,
    fixedCandidates: optional.filter(({ terms }) => offered.has(terms[0])).length,
    randomCandidates: optional.filter((candidate) => isRandom(candidate) && !candidate.part).length,
    ...(formulas && {
      parts: { ...formulas, candidates: inParts.length, chosen: inParts.filter((own) => members.has(own)).length },
    }),
    method: options.method ?? null,
    search: space.plan.search,
    penalty: step && penalty.name,
    alpha: options.alpha ?? null,
    criterion: criterion.name,
    score: trustingScore(outcome),
    lambda: step?.lambdas.fixed ?? null,
    lambdaRandom: step?.lambdas.random ?? null,
    relax: step && (options.relax ?? false) !== false ? step.share : null,
    refit,
    path: describePath(space, path),
    ...describeTried(search, chosen.support),
    ...(misfit && { misfit }),
    ...(fence && { fence }),
    ...(posterior && { posterior }),
  };
}
