import { indices } from "@glmm-select/core";
import { groupStarts, orderByGroup } from "./grouping.js";

/** A graph's edges, each listed once in either direction. @internal */
export interface Edges {
  readonly from: Int32Array;
  readonly to: Int32Array;
}

/** A fill-reducing order. The nodes from position `later.length` on are treated as one dense block. @internal */
export interface Elimination {
  readonly order: Int32Array;
  /** For each sparse position, the later positions that its column of the factor touches, ascending. */
  readonly later: readonly Int32Array[];
}

/** Once the least degree passes this share of the nodes left, dense arithmetic is the cheaper. */
const DENSE_SHARE = 0.15;

function neighbourLists(nodes: number, { from, to }: Edges): Int32Array[] {
  const ends = new Int32Array(2 * from.length);
  ends.set(from);
  ends.set(to, from.length);
  const starts = groupStarts(ends, nodes);
  const others = orderByGroup(ends, nodes).map((e) => (e < from.length ? to[e] : from[e - from.length]));
  return Array.from({ length: nodes }, (_, v) => others.subarray(starts[v], starts[v + 1]));
}

/** The neighbours of each node from `independent` on, once the nodes before it are eliminated. None if all have many. */
function reducedGraph(lists: readonly Int32Array[], independent: number): Set<number>[] {
  const seenBy = new Int32Array(lists.length).fill(-1);
  const neighboursOf = (v: number, enough = Infinity): number[] => {
    const reached: number[] = [];
    seenBy[v] = v;
    for (const w of lists[v]) {
      const joined = w < independent ? lists[w] : [w];
      for (let k = 0; k < joined.length; k++) {
        if (seenBy[joined[k]] !== v) reached.push(joined[k] - independent);
        seenBy[joined[k]] = v;
      }
      if (reached.length > enough) break;
    }
    return reached;
  };
  const nodes = indices(lists.length - independent, independent);
  const many = DENSE_SHARE * nodes.length;
  if (nodes.every((v) => neighboursOf(v, many).length > many)) return [];
  seenBy.fill(-1);
  return nodes.map((v) => new Set(neighboursOf(v)));
}

/**
 * The minimum-degree order. The first `independent` nodes, of which no two may be joined, go first.
 * The last `held` nodes stay last, within the dense block.
 * @internal
 */
export function eliminate(nodes: number, edges: Edges, independent: number, held = 0): Elimination {
  const lists = neighbourLists(nodes, edges);
  const graph = reducedGraph(lists, independent);
  const order = Array.from({ length: independent }, (_, v) => v);
  const touched = lists.slice(0, independent);
  const isGone = new Uint8Array(nodes - independent);

  // A node is listed again whenever its degree changes, and a stale listing is skipped.
  const byDegree: number[][] = Array.from({ length: graph.length + 1 }, () => []);
  for (const [v, neighbours] of graph.entries()) byDegree[neighbours.size].push(v);
  for (let degree = 0; graph.length > 0 && order.length < nodes && degree <= DENSE_SHARE * (nodes - order.length); ) {
    const v = byDegree[degree].pop();
    if (v === undefined) degree++;
    if (v === undefined || v >= graph.length - held || isGone[v] || graph[v].size !== degree) continue;
    const clique = Int32Array.from(graph[v]);
    isGone[v] = 1;
    order.push(v + independent);
    touched.push(clique.map((w) => w + independent));
    for (const w of clique) {
      const neighbours = graph[w];
      neighbours.delete(v);
      for (let k = 0; k < clique.length; k++) if (clique[k] !== w) neighbours.add(clique[k]);
      byDegree[neighbours.size].push(w);
      degree = Math.min(degree, neighbours.size);
    }
  }
  for (let v = 0; v < isGone.length; v++) if (!isGone[v]) order.push(v + independent);

  const position = new Int32Array(nodes);
  for (let k = 0; k < nodes; k++) position[order[k]] = k;
  return { order: Int32Array.from(order), later: touched.map((list) => list.map((w) => position[w]).sort()) };
}
