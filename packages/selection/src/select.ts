import type { Table } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import { type Data, explainingErrors, toTable } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import { designFor, extendModel, rememberData, resolveSettings, withMap } from "@glmm-select/model";
import { describeSelection } from "./describe.js";
import { assemblePenalized, refittedModel, shrunkenModel } from "./finish.js";
import { completeDesign, filledDesign, holeWarnings, settleOnCompleteRows } from "./incomplete.js";
import { allowForMisfit } from "./misfit/allow.js";
import { keptByHierarchy, neededTerms } from "./needed.js";
import type { SelectOptions } from "./options.js";
import type { Outcome } from "./outcome.js";
import { bestOf } from "./path/walk.js";
import { type Plan, rivalPlans, type Scope } from "./plan.js";
import type { SelectedModel, Selection } from "./record.js";
import { withoutNeedlessCovariance } from "./refine/needless.js";
import { resolvePlan } from "./resolve.js";
import { buildSpace } from "./space/build.js";
import { withSharedWork } from "./space/shared.js";
import type { Space } from "./space/space.js";

/** What outlives the search's workspace. */
interface Found {
  readonly selection: Omit<Selection, "keptByHierarchy">;
  readonly formula: string;
  readonly priorSd: number | undefined;
}

/** The chosen formula fitted as `fit` would, with any parts that were chosen too. */
function refit(found: Found, table: Table, options: SelectOptions, plan: Plan, { droppedRows }: Design): Model {
  const { parts } = found.selection;
  if (!parts) return refittedModel(designFor(found.formula, table, options, droppedRows), plan, found.priorSd);
  const chosen = {
    ...options,
    zeroFormula: parts.zeroFormula ?? undefined,
    dispersionFormula: parts.dispersionFormula ?? undefined,
  };
  const settings = { ...plan.settings, family: resolveSettings(chosen).family };
  return refittedModel(designFor(found.formula, table, chosen, droppedRows), { ...plan, settings }, found.priorSd);
}

/** Finds which of the formula's fixed and random terms belong, and returns that model fitted. */
export function select(formula: string, data: Data, options: SelectOptions = {}): SelectedModel {
  return selectWithin("mean", formula, data, options);
}

/** Likewise among the terms of the predictors in `scope`. @internal */
export function selectWithin(scope: Scope, formula: string, data: Data, options: SelectOptions): SelectedModel {
  const { plan, strategy } = resolvePlan(options, scope);
  const table = toTable(data);
  const usesIncomplete = options.incomplete === "use";
  const design = usesIncomplete ? filledDesign(formula, table, options) : completeDesign(formula, table, options);

  // The candidates' columns are released before the final fit needs its own.
  const found = explainingErrors(design, () =>
    withWorkspace(() => {
      // One hash map is enough to choose by, and the refit averages them all.
      const offered = plan.refit ? withMap(design, 0) : design;
      const space = withSharedWork(buildSpace(strategy.offer?.(offered, plan) ?? offered, plan));
      const rivals = rivalPlans(plan, space.fixed.kept.length > space.rows.count);
      const run = (own: Space): Outcome => strategy.run(own, table);
      const choose = (own: Space): Outcome =>
        plan.isRobust ? withoutNeedlessCovariance(allowForMisfit(run(own), run)) : run(own);
      const screened = bestOf(rivals.map((rival) => choose({ ...space, plan: rival })));
      const outcome = usesIncomplete ? settleOnCompleteRows(screened, table, options) : screened;
      const { search, step, chosen, warnings = [] } = outcome;
      return {
        selection: describeSelection(outcome, design),
        needed: neededTerms(outcome),
        shrunken: plan.refit
          ? null
          : outcome.isSolved
            ? assemblePenalized(search, chosen)
            : step && shrunkenModel(search, step),
        formula: search.write(chosen.support),
        warnings: [...space.warnings, ...warnings],
        priorSd: search.priorSd,
      };
    }),
  );

  const model = found.shrunken ?? refit(found, table, options, plan, design);
  return extendModel(rememberData(model, table), {
    warnings: [...found.warnings, ...(usesIncomplete ? holeWarnings(design, model) : []), ...model.warnings],
    selection: { ...found.selection, keptByHierarchy: keptByHierarchy(found.needed, model) },
  });
}
