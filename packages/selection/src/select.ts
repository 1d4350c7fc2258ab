import { GlmmError } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, extendModel } from "@glmm-select/model";
import { refittedModel, shrunkenModel } from "./finish.js";
import { createWriter } from "./formula.js";
import { resolvePlan, type SelectOptions } from "./options.js";
import { descendTo, followPath, type PathStep } from "./path.js";
import { describePath, describeTried, keptByHierarchy, type SelectedModel, type Selection } from "./record.js";
import { refine } from "./refine.js";
import { type Fitted, Search } from "./search.js";
import { buildSpace, FIXED } from "./space.js";
import { supportOf } from "./support.js";

/** Before refinement, only this many of the path's best supports are refitted. */
const REFITS = 3;

interface Outcome {
  readonly path: readonly PathStep[];
  readonly step: PathStep;
  readonly chosen: Fitted;
}

function least<T>(items: readonly T[], score: (item: T) => number): T {
  return items.reduce((best, item) => (score(item) < score(best) - 1e-6 ? item : best));
}

function runSearch(search: Search): Outcome {
  const { plan } = search.space;
  const base = search.refit(supportOf(search.space, []));
  if (base.score === Infinity) {
    const cause = "The model with only the intercept and the kept terms cannot be fitted.";
    throw new GlmmError("no-start", cause, "Keep fewer terms, and check the offset for huge values.");
  }
  if (plan.lambda !== null) {
    const path = descendTo(search, base, { fixed: plan.lambda, random: plan.lambdaRandom ?? plan.lambda });
    const step = path[path.length - 1];
    return { path, step, chosen: step.fitted };
  }
  const path = followPath(search, base);
  if (!plan.refit) {
    const step = least(path, ({ fitted }) => fitted.score);
    return { path, step, chosen: step.fitted };
  }
  const distinct = [...new Map(path.map((step) => [step.fitted.support.key, step])).values()];
  const promising = plan.refine ? distinct.sort((a, b) => a.fitted.score - b.fitted.score).slice(0, REFITS) : distinct;
  const refits = promising.map((step, k) => {
    plan.settings.report("refit", k, promising.length);
    return { step, chosen: search.refit(step.fitted.support, step.fitted) };
  });
  const { step, chosen } = least([...refits, { step: path[0], chosen: base }], (refit) => refit.chosen.score);
  return { path, step, chosen: plan.refine ? refine(search, chosen) : chosen };
}

/** Finds which of the formula's fixed and random terms belong, and returns that model fitted. */
export function select(formula: string, data: Data, options: SelectOptions = {}): SelectedModel {
  const plan = resolvePlan(options);
  const table = toTable(data);
  const design = designFor(formula, table, options);

  const found = withWorkspace(() => {
    const space = buildSpace(design, plan);
    const search = new Search(space);
    const write = createWriter(space);
    const { path, step, chosen } = runSearch(search);
    const optional = space.candidates.filter(({ isForced }) => !isForced);
    const fixedCandidates = optional.filter(({ block }) => block === FIXED).length;
    const selection: Selection = {
      candidates: formula,
      fixedCandidates,
      randomCandidates: optional.length - fixedCandidates,
      penalty: plan.penalty.name,
      criterion: plan.criterion.name,
      score: chosen.score,
      lambda: step.levels.fixed,
      refit: plan.refit,
      keptByHierarchy: keptByHierarchy(search, chosen),
      path: describePath(space, path),
      tried: describeTried(search, write),
    };
    const shrunken = plan.refit ? null : shrunkenModel(search, step, write);
    return { selection, shrunken, formula: write(chosen.support), warnings: space.warnings, priorSd: search.priorSd };
  });

  const model =
    found.shrunken ?? refittedModel(designFor(found.formula, table, options, design.droppedRows), plan, found.priorSd);
  return extendModel(model, { warnings: [...found.warnings, ...model.warnings], selection: found.selection });
}
