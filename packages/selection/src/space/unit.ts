import { resolutionOf } from "@glmm-select/model";
import type { Space } from "./space.js";

/** Finding one takes a pass over the rows, and every candidate asks for it. */
const units = new WeakMap<object, { readonly key: string; readonly unit: number }>();

/** The size of a notable effect, at the family's `parameters`. */
export function effectUnit({ rows: { response } }: Space, parameters: Float64Array): number {
  const [key, known] = [`${parameters}`, units.get(response)];
  if (known?.key === key) return known.unit;
  const unit = resolutionOf(response, parameters);
  units.set(response, { key, unit });
  return unit;
}
