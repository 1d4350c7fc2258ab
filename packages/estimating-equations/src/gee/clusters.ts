import { GlmmError, indices, listNames, type Warning, warning } from "@glmm-select/core";
import type { RandomDesign } from "@glmm-select/formula";
import { groupStarts, orderByGroup } from "@glmm-select/linalg";
import type { Cluster } from "./correlation.js";

/** The rows of each level of `cluster`, in order of `time` if there is one. */
export function clustersOf(cluster: RandomDesign, time: RandomDesign | undefined, times: readonly number[]): Cluster[] {
  const { index, levels, group } = cluster;
  if (levels.length < 2) {
    const cause = `The cluster column "${group}" has a single level.`;
    throw new GlmmError("single-group", cause, "Name a column that parts the rows into independent clusters.");
  }
  const [order, starts] = [orderByGroup(index, levels.length), groupStarts(index, levels.length)];
  return levels.map((level, c) => {
    const rows = order.slice(starts[c], starts[c + 1]);
    if (!time) return { rows, occasions: [] };
    rows.sort((a, b) => times[time.index[a]] - times[time.index[b]]);
    const occasions = Array.from(rows, (row) => time.index[row]);
    const repeated = occasions.find((occasion, j) => j > 0 && times[occasion] === times[occasions[j - 1]]);
    if (repeated === undefined) return { rows, occasions };
    const cause = `"${level}" of "${group}" has several rows at "${time.levels[repeated]}" of "${time.group}".`;
    throw new GlmmError("invalid-data", cause, "Give each row of a cluster its own time.");
  });
}

/** Each level of `time` as a number. Text is taken as equally spaced, which matters only if `isOrdered`. */
export function timesOf({ levels, group }: RandomDesign, isOrdered: boolean, warnings: Warning[]): number[] {
  const numbers = levels.map(Number);
  if (numbers.every(Number.isFinite)) return numbers;
  const message = `The levels of "${group}" are taken as equally spaced and in this order: ${listNames(levels, 12)}.`;
  if (isOrdered) warnings.push(warning("level-order", message));
  return indices(levels.length);
}
