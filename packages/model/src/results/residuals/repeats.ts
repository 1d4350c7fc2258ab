// A weight either shapes its row's distribution, as trials and precisions do, or only repeats the row.
import { type Family, namedColumns, type Observations, traitsOf } from "@glmm-select/families";

/** The part of each weight that shapes the distribution. Weighted counts, and weighted zeros and ones, are tallies. */
export function sizesOf(family: Family, observations: Observations): Float64Array {
  const { y, weights } = observations;
  const { support } = traitsOf(family);
  const { trials } = namedColumns(family, observations);
  const isTally = support === "count" || (support === "trials" && y.every((value) => value === 0 || value === 1));
  return trials ?? (isTally ? new Float64Array(y.length).fill(1) : weights);
}

/** How many times each row counts, or null if each counts once. @internal */
export function repeatsOf(family: Family, observations: Observations): Float64Array | null {
  const sizes = sizesOf(family, observations);
  if (sizes === observations.weights) return null;
  const repeats = observations.weights.map((weight, i) => (weight > 0 ? weight / sizes[i] : 1));
  return repeats.every((count) => count === 1) ? null : repeats;
}
