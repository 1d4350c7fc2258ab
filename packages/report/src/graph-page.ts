import type { Graph } from "@glmm-select/graphs";
import { formatNumber } from "@glmm-select/model";
import { cards, factList, page, section, warningList } from "./layout.js";
import { html } from "./markup.js";
import { renderGraph, strongestEdges } from "./plots/network.js";
import { table } from "./tables.js";

const MOST_LISTED = 20;

/** One HTML page that draws a graph and lists its strongest edges. */
export function graphPage(graph: Graph, title = "Selected graph"): string {
  const { variables, nobs, edges, lambda, threshold, warnings } = graph;
  const counts = Object.entries({ variables: variables.length, rows: nobs, edges: edges.length });
  const facts = factList([
    ...counts.map(([name, count]) => [name, count.toLocaleString("en-US")]),
    ...Object.entries({ lambda, threshold }).map(([name, value]) => [name, formatNumber(value)]),
  ]);
  const rows = strongestEdges(graph, MOST_LISTED).map(({ from, to, partialCorrelation }) => [
    from,
    to,
    partialCorrelation.toFixed(3),
  ]);
  const parts = [
    ...cards([renderGraph(graph)]),
    ...table("The strongest edges", ["from", "to", "partial correlation"], rows, 2),
  ];
  return page(title, html`${facts}${warningList({ warnings, converged: true })}`, [section("The graph", parts)]);
}
