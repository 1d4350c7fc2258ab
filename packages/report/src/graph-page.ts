import { refuseUnknownOptions } from "@glmm-select/core";
import type { Graph } from "@glmm-select/graphs";
import { formatNumber } from "@glmm-select/model";
import { html } from "./markup.js";
import { cards, factList, page, type ReportOptions, section, warningList } from "./page.js";
import { renderGraph, strongestEdges } from "./plots/network.js";
import { table } from "./tables.js";

const MOST_LISTED = 20;

/** One HTML page that draws a graph and lists its strongest edges. */
export function renderGraphReport(graph: Graph, options: ReportOptions = {}): string {
  refuseUnknownOptions("renderGraphReport", options, ["title"]);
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
  return page(options.title ?? "Selected graph", html`${facts}${warningList({ warnings, converged: true })}`, [
    section("The graph", parts),
  ]);
}
