import { indices, sum } from "@glmm-select/core";
import {
  type Edges,
  type Elimination,
  eliminate,
  type Grouping,
  orderByGroup,
  RelatedGrouping,
} from "@glmm-select/linalg";

/** The pairs of levels of two factors that share a row. */
export interface Meetings extends Edges {
  readonly factors: readonly [number, number];
  /** Each row's pair. */
  readonly index: Int32Array;
}

/** The levels of every factor as the nodes of a graph, joined where they meet. */
export interface LevelGraph {
  /** Each factor's first node. */
  readonly firstNodes: readonly number[];
  readonly meetings: readonly Meetings[];
  readonly elimination: Elimination;
}

function meet(groupings: readonly Grouping[], firstNodes: readonly number[], f: number, g: number): Meetings {
  const [left, right] = [groupings[f].index, groupings[g].index];
  const index = new Int32Array(left.length);
  const [from, to] = [new Int32Array(left.length), new Int32Array(left.length)];
  const latest = new Int32Array(groupings[g].levels).fill(-1);
  let count = 0;
  for (const row of orderByGroup(left, groupings[f].levels)) {
    const node = firstNodes[f] + left[row];
    if (latest[right[row]] < 0 || from[latest[right[row]]] !== node) {
      from[count] = node;
      to[count] = firstNodes[g] + right[row];
      latest[right[row]] = count++;
    }
    index[row] = latest[right[row]];
  }
  return { factors: [f, g], index, from: from.slice(0, count), to: to.slice(0, count) };
}

function joined(parts: readonly Int32Array[]): Int32Array {
  const result = new Int32Array(parts.reduce((length, part) => length + part.length, 0));
  let next = 0;
  for (const part of parts) {
    result.set(part, next);
    next += part.length;
  }
  return result;
}

function analyze(groupings: readonly Grouping[]): LevelGraph {
  // Related levels are all joined to each other, and so are fixed ones in their covariance. They go last, into the dense block.
  const isDense = (grouping: Grouping): boolean =>
    grouping instanceof RelatedGrouping || (groupings.length > 1 && grouping.prior?.isFlat === true);
  const related = groupings.map((grouping) => (isDense(grouping) ? grouping.levels : 0));
  const bySize = indices(groupings.length).sort(
    (f, g) => related[f] - related[g] || groupings[g].levels - groupings[f].levels,
  );
  const firstNodes: number[] = [];
  let nodes = 0;
  for (const f of bySize) {
    firstNodes[f] = nodes;
    nodes += groupings[f].levels;
  }
  const meetings = bySize.flatMap((f, k) => bySize.slice(k + 1).map((g) => meet(groupings, firstNodes, f, g)));
  const neighbours = groupings.flatMap(({ prior }, f) => {
    const { precision } = prior ?? {};
    return precision
      ? {
          from: precision.from.map((level) => level + firstNodes[f]),
          to: precision.to.map((level) => level + firstNodes[f]),
        }
      : [];
  });
  const all = [...meetings, ...neighbours];
  const edges = { from: joined(all.map(({ from }) => from)), to: joined(all.map(({ to }) => to)) };
  const independent = groupings[bySize[0]].prior ? 0 : groupings[bySize[0]].levels;
  return { firstNodes, meetings, elimination: eliminate(nodes, edges, independent, sum(related)) };
}

const analyses = new WeakMap<Grouping, { groupings: readonly Grouping[]; graph: LevelGraph }[]>();

/** Analyzed once for each list of factors, however many models a search fits on it. */
export function levelGraph(groupings: readonly Grouping[]): LevelGraph {
  const known = analyses.get(groupings[0]) ?? [];
  analyses.set(groupings[0], known);
  const isSame = (other: readonly Grouping[]): boolean =>
    other.length === groupings.length && other.every((grouping, f) => grouping === groupings[f]);
  const found = known.find((entry) => isSame(entry.groupings));
  if (found) return found.graph;
  const graph = analyze(groupings);
  known.push({ groupings, graph });
  return graph;
}
