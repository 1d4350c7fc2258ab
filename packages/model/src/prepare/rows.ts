import { GlmmError, sum, takeCodes } from "@glmm-select/core";
import {
  type Family,
  gaussian,
  type Observations,
  observationsOn,
  traitsOf,
  weightedVariance,
  withDerivatives,
  withPredictor,
} from "@glmm-select/families";
import type { Design } from "@glmm-select/formula";
import type { Problem } from "@glmm-select/likelihoods";
import { Grouping, isSorted, Matrix, orderByGroup, RelatedGrouping, SparseGrouping } from "@glmm-select/linalg";
import { kindOf } from "../terms/kinds.js";
import { knownOf } from "../terms/known.js";
import { createOrderer, type RowOrder } from "./basis.js";
import { partsOf } from "./parts.js";
import { checkSeries, familyOn } from "./series.js";
import { probeSeedOf } from "./solver.js";

/** The part of a problem that does not depend on which terms it has. @internal */
export interface Rows {
  readonly count: number;
  /** The observations: fewer than `count` where each has a row for each category. */
  readonly nobs: number;
  readonly order: RowOrder;
  readonly response: Pick<Problem, "family" | "observations" | "conditional" | "offset">;
  /** For each random term of the design. */
  readonly groupings: readonly Grouping[];
}

function checkGroups({ random, rows }: Design, family: Family): void {
  for (const block of random) {
    const [{ group, levels }, kind] = [block, kindOf(block)];
    if (levels.length < 2 && !kind.repeatsVariance) {
      const cause = `The grouping factor "${group}" has a single level.`;
      throw new GlmmError("single-group", cause, "A variance needs several groups: remove the random term.");
    }
    const isOwnLevel = levels.length === rows.length && !block.part && kind.levels !== "related";
    if (isOwnLevel && traitsOf(family).support === "real" && !family.normal?.knownSigma) {
      const cause = `Every row is its own level of "${group}", so its variance cannot be told from the residual's.`;
      throw new GlmmError("one-row-per-group", cause, "Group by a column that repeats, or remove the random term.");
    }
  }
}

/** Sorted by the factor with the most levels, whose clusters then lie together. */
function rowOrder({ random }: Design): RowOrder {
  if (random.length === 0) return null;
  const { index, levels } = random.reduce((a, b) => (b.levels.length > a.levels.length ? b : a));
  return isSorted(index) ? null : orderByGroup(index, levels.length);
}

/** The same model with a predictor's unit that suits the data, so that no tolerance depends on the response's units. */
function inNaturalUnits(family: Family, observations: Observations): Pick<Problem, "family" | "observations"> {
  const knownSigma = family.normal?.knownSigma;
  if (knownSigma) {
    const typical = sum(observations.weights) / observations.weights.length;
    return {
      family: gaussian({ sigma: knownSigma / Math.sqrt(typical) }),
      observations: { ...observations, weights: observations.weights.map((weight) => weight / typical) },
    };
  }
  if (family.normal || !traitsOf(family).link.hasUnits) return { family, observations };
  const { support, link } = traitsOf(family);
  // The origin of a response on the whole line means nothing, so its spread is its unit.
  const size =
    support === "real" && link.isIdentity
      ? Math.sqrt(weightedVariance(observations))
      : Math.abs(family.start(observations).eta);
  return { family: { ...family, unit: family.unit ?? (size || 1) }, observations };
}

/** The response as the family codes it, in the design's row order. @internal */
export function observationsOf(design: Design, family: Family): Observations {
  const { sets, residual, response, weights } = design;
  const parts = partsOf(design, family);
  // A family that declares no predictable parameters reads its zero part from its further columns.
  if (!family.predictable && parts.length > 0) return family.observe(response, weights, parts[0].columns);
  const labels = sets ? [sets] : residual && [residual.index, residual.visit];
  const observations = family.observe(
    response,
    weights,
    labels?.map((column) => Float64Array.from(column)),
  );
  return parts.reduce((own, part) => withPredictor(own, part, part.columns, part.offset), observations);
}

/** A family that has parameters and gives no derivatives in them gets those by differences. */
function bindFamily(family: Family, observations: Observations): Pick<Problem, "family" | "conditional"> {
  const conditional = family.bind(observations);
  if (conditional.differentiate || family.start(observations).parameters.length === 0) return { family, conditional };
  return {
    family: { ...family, bind: (own) => withDerivatives(family.bind(own)) },
    conditional: withDerivatives(conditional),
  };
}

/** Checks the response and the groups, and puts them in the workspace. @internal */
export function bindRows(design: Design, given: Family): Rows {
  const family = familyOn(design, given);
  if (design.residual) checkSeries(design.residual, design);
  const count = design.rows.length;
  const observed = observationsOf(design, family);
  checkGroups(design, family);
  const order = rowOrder(design);
  const natural = inNaturalUnits(family, order ? observationsOn(observed, order) : observed);
  const shared = new Map<Int32Array, Grouping>();
  const groupings = design.random.map((block) => {
    const { index, levels } = block;
    const ordered = (): Int32Array => (order ? takeCodes(index, order) : index);
    const own = kindOf(block).grouping?.(ordered());
    if (own) return own;
    const known = knownOf(block);
    if (known)
      return "precision" in known
        ? new SparseGrouping(ordered(), known.precision)
        : new RelatedGrouping(ordered(), known);
    const grouping = shared.get(index) ?? new Grouping(ordered(), levels.length, probeSeedOf(design));
    shared.set(index, grouping);
    return grouping;
  });
  const offset = design.offset && createOrderer(order)(Matrix.zeros(count), design.offset);
  return {
    count,
    nobs: count / (design.predictors ?? 1),
    order,
    groupings,
    response: { offset, observations: natural.observations, ...bindFamily(natural.family, natural.observations) },
  };
}
