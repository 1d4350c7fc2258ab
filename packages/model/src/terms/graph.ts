// Terms such as graph(0 + a + b + c | g, name): effects that no edge joins are independent given the others.

import { GlmmError, listNames } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { graphical } from "@glmm-select/covariance";
import { columnsOf, type RandomDesign } from "@glmm-select/formula";
import { type GraphEdges, type Matrices, matrixName } from "./known.js";

interface GraphTerm extends RandomDesign {
  /** By the names of the term's columns. */
  readonly edges: readonly (readonly [string, string])[];
}

/** An edge names a column of the term, or for a factor just the level. */
export function withGraph(block: RandomDesign, matrices: Matrices): GraphTerm {
  const name = matrixName(block, matrices);
  const { edges } = { ...matrices[name] } as Partial<GraphEdges>;
  if (!Array.isArray(edges)) {
    throw new GlmmError("invalid-matrix", `"${name}" is not a graph.`, "Give { edges: [{ from, to }] }.");
  }
  const names = columnsOf(block.terms).map((column) => column.name);
  const prefixes = ["", ...block.terms.flatMap(({ factors }) => factors)];
  const find = (node: unknown): string => {
    const found = prefixes.map((prefix) => prefix + node).find((full) => names.includes(full));
    if (found !== undefined) return found;
    const cause = `The graph "${name}" has an edge at "${node}", which is not an effect within "${block.group}".`;
    throw new GlmmError("invalid-matrix", cause, `The effects are ${listNames(names, 20)}.`);
  };
  return { ...block, edges: edges.map((edge) => [find(edge?.from), find(edge?.to)]) };
}

export function graphForm(block: RandomDesign, size: number): CovarianceForm {
  const names = columnsOf(block.terms).map(({ name }) => name);
  const ends = (block as GraphTerm).edges.map((edge) => edge.map((name) => names.indexOf(name)).sort((a, b) => b - a));
  const pairs = [...new Map(ends.map((pair) => [`${pair}`, pair])).values()].filter(([i, j]) => i !== j && i < size);
  return graphical(size, pairs);
}
