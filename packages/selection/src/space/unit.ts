import { resolutionOf } from "@glmm-select/model";
import type { Space } from "./space.js";

/** Finding one takes a pass over the rows, and every candidate asks for it. */
const units = new WeakMap<object, { readonly key: string; readonly unit: number }>();

/** The size of a notable effect on the mean, at the family's `parameters`. */
export function effectUnit({ rows: { response }, familyDf }: Space, parameters: Float64Array): number {
  const own = parameters.subarray(0, familyDf);
  const [key, known] = [`${own}`, units.get(response)];
  if (known?.key === key) return known.unit;
  const unit = resolutionOf(response, own);
  units.set(response, { key, unit });
  return unit;
}

/** Likewise in a random block's predictor. A logit or a log has no units. */
export function blockUnit(space: Space, block: number, parameters: Float64Array): number {
  return space.blocks[block].design.part ? 1 : effectUnit(space, parameters);
}
