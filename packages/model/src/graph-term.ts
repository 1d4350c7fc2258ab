// Terms such as graph(0 + a + b + c | g, name): effects that no edge joins are independent given the others.
import { GlmmError, indices, listNames } from "@glmm-select/core";
import type { CovarianceForm, Entry } from "@glmm-select/covariance";
import { columnsOf, type RandomDesign } from "@glmm-select/formula";
import { at, Cholesky, type Dense, dense, product, rowNorm, scaled } from "@glmm-select/linalg";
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

function entriesOf({ rows, values }: Dense): Entry[] {
  return Array.from(values, (value, k) => ({ row: k % rows, column: Math.floor(k / rows), value })).filter(
    ({ value }) => value !== 0,
  );
}

/** G = D P^-1 D, where P has a unit diagonal and a parameter at each edge. The first parameters are D's. */
export function graphForm(block: RandomDesign, size: number): CovarianceForm {
  const names = columnsOf(block.terms).map(({ name }) => name);
  const ends = (block as GraphTerm).edges.map((edge) => edge.map((name) => names.indexOf(name)).sort((a, b) => b - a));
  const pairs = [...new Map(ends.map((pair) => [`${pair}`, pair])).values()].filter(([i, j]) => i !== j && i < size);
  /** R, with R R' = P^-1. It is not a number unless P is positive definite, which makes the optimizer step back. */
  const rootOf = (weights: ArrayLike<number>): Dense => {
    const precision = dense(size, size, (i, j) => Number(i === j));
    for (const [e, [i, j]] of pairs.entries()) precision.values[i + j * size] = weights[e];
    const factor = new Cholesky(precision);
    return factor.dropped.length > 0 ? scaled(precision, Number.NaN) : factor.inverseRoot();
  };
  const loadings = (parameters: Float64Array): Dense => {
    const root = rootOf(parameters.subarray(size));
    return dense(size, size, (i, j) => parameters[i] * at(root, i, j));
  };
  return {
    name: "graph",
    size,
    rank: size,
    parameterCount: size + pairs.length,
    df: size + pairs.length,
    // Its columns keep their places, which the edges refer to.
    invariance: "scale",
    scaleParameters: indices(size),
    loadings,
    derivatives(parameters) {
      const [root, current] = [rootOf(parameters.subarray(size)), loadings(parameters)];
      // dR = -R U, where U is the upper triangle of R' dP R with half its diagonal.
      const inEdge = ([a, b]: number[]): Dense =>
        dense(size, size, (i, j) => {
          const change = at(root, a, i) * at(root, b, j) + at(root, b, i) * at(root, a, j);
          return i < j ? -change : i === j ? -change / 2 : 0;
        });
      return [
        ...indices(size).map((row) => indices(size).map((column) => ({ row, column, value: at(root, row, column) }))),
        ...pairs.map((pair) => entriesOf(product(current, inEdge(pair)))),
      ];
    },
    nearest(covariance) {
      const inverse = new Cholesky(covariance).inverse();
      let weights = pairs.map(([i, j]) => at(inverse, i, j) / Math.sqrt(at(inverse, i, i) * at(inverse, j, j)) || 0);
      while (Number.isNaN(rootOf(weights).values[0])) weights = weights.map((w) => (Number.isFinite(w) ? w / 2 : 0));
      const root = rootOf(weights);
      return Float64Array.from([
        ...indices(size).map((j) => Math.sqrt(at(covariance, j, j)) / rowNorm(root, j)),
        ...weights,
      ]);
    },
  };
}
