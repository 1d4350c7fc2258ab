// A term of many indicator columns can be fitted as one column over many levels, and reported as it was written.
import type { CovarianceForm } from "@glmm-select/covariance";
import type { Design, RandomDesign } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import type { Grouping } from "@glmm-select/linalg";
import type { Settings } from "../settings.js";
import type { TermKind } from "../terms/kinds.js";

/** Whether the rows are independent given one predictor, and the likelihood integrates over all levels at once. */
export function takesStandIns({ random, residual, sets }: Design, { likelihood }: Settings): boolean {
  const { isLaplace, takesRelatedLevels } = capabilitiesOf(likelihood);
  return Boolean(isLaplace && takesRelatedLevels) && !residual && !sets && random.every(({ part }) => !part);
}

export interface StandIn {
  readonly group: string;
  readonly name: string;
  readonly values: Float64Array;
  readonly index: Int32Array;
  readonly levelCount: number;
  readonly form: CovarianceForm;
  grouping(index: Int32Array): Grouping;
}

export function standInBlock(standIn: StandIn): RandomDesign & { kind: TermKind } {
  const { group, name, values, index, levelCount, form, grouping } = standIn;
  const columns = [{ name, position: 0, values }];
  return {
    group,
    groupVariables: [],
    structure: { name: form.name, arguments: [] },
    terms: [{ label: name, variables: [name], contrasts: [false], plain: true, factors: [], columns }],
    levels: new Array<string>(levelCount).fill(""),
    index,
    kind: { levels: "related", repeatsVariance: true, form: () => form, grouping },
  };
}
