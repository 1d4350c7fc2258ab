import type { Design, RandomDesign } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { isHashed, knownOf, type Model, stateOf } from "@glmm-select/model";

/** Whether each level of `inner` lies within one level of `outer`. */
export function isWithin(inner: Int32Array, outer: Int32Array): boolean {
  const owners = new Map<number, number>();
  return inner.every((level, i) => (owners.get(level) ?? owners.set(level, outer[i]).get(level)) === outer[i]);
}

/** The term of the outermost grouping factor, if all the others are nested in it and its levels are independent. */
export function outermostTerm({ random }: Design): RandomDesign | null {
  if (random.length === 0 || random.some((block) => isHashed(block) || knownOf(block))) return null;
  const top = random.reduce((a, b) => (b.levels.length < a.levels.length ? b : a));
  return random.every(({ index }) => index === top.index || isWithin(index, top.index)) ? top : null;
}

export function hasRobustErrors(model: Model): boolean {
  const { origin } = stateOf(model);
  if (!origin?.estimate || !model.vcov) return false;
  const { effects = "normal" } = capabilitiesOf(origin.settings.likelihood);
  return effects === "normal" && outermostTerm(origin.design) !== null;
}
