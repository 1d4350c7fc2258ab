import { indices } from "@glmm-select/core";
import type { Graph } from "@glmm-select/graphs";
import { dot, link, text } from "@observablehq/plot";
import { ACCENT, CONTRAST, draw, type Figure, INK } from "../figure.js";
import { shorten } from "../markup.js";

const MOST_EDGES = 600;
const MOST_LABELS = 80;
const STEPS = 250;

type Point = [number, number];

/** Fruchterman and Reingold's forces from a spiral, with a pull to the centre that holds separate parts together. */
function layOut(count: number, pairs: readonly (readonly number[])[]): Point[] {
  const points = indices(count).map((k): Point => [Math.sqrt(k) * Math.cos(2.4 * k), Math.sqrt(k) * Math.sin(2.4 * k)]);
  for (let step = 0; step < STEPS; step++) {
    const forces = points.map(([x, y]): Point => [-0.5 * x, -0.5 * y]);
    const push = (a: number, b: number, isEdge: boolean): void => {
      const [dx, dy] = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
      const squared = dx * dx + dy * dy + 1e-9;
      const strength = isEdge ? -0.5 * Math.sqrt(squared) : 1 / squared;
      forces[a][0] += strength * dx;
      forces[a][1] += strength * dy;
      forces[b][0] -= strength * dx;
      forces[b][1] -= strength * dy;
    };
    for (let a = 0; a < count; a++) for (let b = 0; b < a; b++) push(a, b, false);
    for (const [a, b] of pairs) push(a, b, true);
    const reach = 0.15 * Math.sqrt(count) * (1 - step / STEPS) ** 2;
    for (const [k, [x, y]] of forces.entries()) {
      const share = Math.min(1, reach / Math.hypot(x, y)) || 0;
      points[k] = [points[k][0] + share * x, points[k][1] + share * y];
    }
  }
  return points;
}

export function strongestEdges({ edges }: Graph, most: number): Graph["edges"] {
  return edges.toSorted((a, b) => Math.abs(b.partialCorrelation) - Math.abs(a.partialCorrelation)).slice(0, most);
}

/** The graph as a picture. A large one shows its strongest edges, and the variables that they join. */
export function renderGraph(graph: Graph): Figure {
  const edges = strongestEdges(graph, MOST_EDGES);
  const joined = new Set(edges.flatMap(({ from, to }) => [from, to]));
  const names = graph.variables.filter((name, _, all) => all.length <= MOST_LABELS || joined.has(name));
  const pairs = edges.map(({ from, to }) => [names.indexOf(from), names.indexOf(to)]);
  const points = layOut(names.length, pairs);
  const segments = pairs.map(([a, b], k) => {
    const [[x1, y1], [x2, y2], { partialCorrelation }] = [points[a], points[b], edges[k]];
    return {
      x1,
      y1,
      x2,
      y2,
      colour: partialCorrelation > 0 ? ACCENT : CONTRAST,
      width: 0.5 + 5 * Math.abs(partialCorrelation),
    };
  });
  const svg = draw({
    height: 500,
    marginLeft: 36,
    marginRight: 36,
    marginBottom: 14,
    x: { axis: null, label: null },
    y: { axis: null },
    color: { type: "identity" },
    marks: [
      link(segments, {
        x1: "x1",
        y1: "y1",
        x2: "x2",
        y2: "y2",
        stroke: "colour",
        strokeWidth: "width",
        strokeOpacity: 0.7,
      }),
      dot(points, { fill: INK, r: names.length > MOST_LABELS ? 2 : 3.5, title: (_, k) => shorten(names[k], 200) }),
      text(names.length > MOST_LABELS ? [] : points, {
        text: (_, k) => shorten(names[k], 14),
        dy: -9,
        fontSize: 10,
        fill: INK,
        stroke: "white",
      }),
    ],
  });
  const caption = [
    "Blue edges are positive partial correlations and orange ones negative. Wider is stronger.",
    edges.length < graph.edges.length ? ` The ${edges.length} strongest of ${graph.edges.length} edges are drawn.` : "",
    names.length < graph.variables.length
      ? ` ${graph.variables.length - names.length} variables that none joins are left out.`
      : "",
  ].join("");
  return { name: "graph", title: "Conditional dependence", caption, svg };
}
