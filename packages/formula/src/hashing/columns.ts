// hash(x, size, maps, seed) in a formula.
import { indices } from "@glmm-select/core";
import type { Invocation } from "../evaluate/invocation.js";
import { toFactor, type Value } from "../evaluate/values.js";
import { refuseOverLimit } from "../limits.js";
import { MinHasher } from "./minwise.js";

export const HASH_PARAMETERS: readonly string[] = ["x", "size", "maps", "seed"];

const BATCH = 16;

export function shapeOf(call: Invocation): { size: number; maps: number; seed: number } {
  const whole = (name: string, fallback: number, least: number, most: number): number => {
    const value = call.literal(name, fallback);
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    return call.refuse(`has no usable ${name}`, `Give a whole number from ${least} to ${most}.`);
  };
  return { size: whole("size", 256, 2, 4096), maps: whole("maps", 1, 1, 100), seed: whole("seed", 1, 0, 2 ** 32 - 1) };
}

/** The maps side by side, over the root of their size: the product of two rows of one map is near their Jaccard index. */
export function hashColumns(call: Invocation): Value {
  const { size, maps, seed } = shapeOf(call);
  const { codes, levels } = toFactor(call.value("x"), call.text);
  const width = size * maps;
  refuseOverLimit("designCells", codes.length * width, `The size of ${call.text}`, "Lower its size or its maps.");
  const hasher = new MinHasher(width, seed);
  const columns = indices(width).map(() => new Float64Array(codes.length));
  // Rows are written a batch at a time, so that each column is visited in runs.
  const batch = indices(BATCH).map(() => new Float64Array(width));
  const scale = 1 / Math.sqrt(size);
  for (let first = 0; first < codes.length; first += BATCH) {
    const count = Math.min(BATCH, codes.length - first);
    for (let r = 0; r < count; r++) {
      const code = codes[first + r];
      hasher.read(code < 0 ? "" : levels[code]);
      if (code < 0) batch[r].fill(Number.NaN);
      else hasher.write(batch[r]);
    }
    for (let l = 0; l < width; l++) {
      const column = columns[l];
      for (let r = 0; r < count; r++) column[first + r] = scale * batch[r][l];
    }
  }
  return { kind: "basis", columns, suffixes: indices(width, 1).map(String) };
}
