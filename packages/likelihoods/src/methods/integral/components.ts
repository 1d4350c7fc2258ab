import { indices } from "@glmm-select/core";
import { Grouping } from "@glmm-select/linalg";
import type { RandomSystem } from "../../system/random-system.js";

/** The sets of effects that share no row. The likelihood is a product of one integral for each. */
export interface Components {
  readonly count: number;
  readonly rows: Grouping;
  /** Of the entries of u. */
  readonly effects: Grouping;
  /** The number of effects in each. */
  readonly sizes: Int32Array;
}

export function componentsOf({ factors, size }: RandomSystem): Components {
  const [{ grouping: first }] = factors;
  const parents = Int32Array.from(indices(first.levels));
  const rootOf = (level: number): number => {
    while (parents[level] !== level) level = parents[level] = parents[parents[level]];
    return level;
  };
  // Each level of a factor stands for one level of the first factor that it meets, and joins the others to it.
  const anchors = factors.map(({ grouping: { index, levels } }) => {
    const anchor = new Int32Array(levels).fill(-1);
    for (let i = 0; i < index.length; i++) {
      if (anchor[index[i]] < 0) anchor[index[i]] = first.index[i];
      else parents[rootOf(first.index[i])] = rootOf(anchor[index[i]]);
    }
    return anchor;
  });
  const labels = new Int32Array(first.levels).fill(-1);
  let count = 0;
  const ofLevel = parents.map((_, level) => {
    const root = rootOf(level);
    if (labels[root] < 0) labels[root] = count++;
    return labels[root];
  });

  const ofEffect = new Int32Array(size);
  const sizes = new Int32Array(count);
  for (const [f, { grouping, a, start }] of factors.entries()) {
    for (let j = 0; j < grouping.levels * a.columns; j++) {
      const level = j % grouping.levels;
      ofEffect[start + j] = ofLevel[f === 0 ? level : Math.max(0, anchors[f][level])];
      sizes[ofEffect[start + j]]++;
    }
  }
  const ofRow = (): Int32Array => first.index.map((level) => ofLevel[level]);
  const rows = count === first.levels ? first : new Grouping(ofRow(), count);
  return { count, rows, effects: new Grouping(ofEffect, count), sizes };
}
