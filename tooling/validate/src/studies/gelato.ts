// Fixed tuning is against glmnet 4.1-6 and glasso 1.11, and the rest against a separate implementation.
import { createRandom, indices, sum } from "@glmm-select/core";
import { simulateChain } from "@glmm-select/designs";
import { type Graph, selectGraph } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { meanOf } from "../columns.js";

const beside = (what: string, ours: number, expected: number, tolerance: number): Comparison => ({
  what,
  ours,
  expected,
  tolerance,
});

/** tr(Omega A), for the precision Omega of the standardized variables. */
function traceWith({ precision, sd }: Graph, entry: (i: number, j: number) => number): number {
  return sum(precision.map((row, i) => sum(row.map((value, j) => value * sd[i] * sd[j] * entry(i, j)))));
}

function fixedTuning(
  data: string,
  lambda: number,
  threshold: number,
  [count, edges, logDeterminant, first]: number[],
): Check {
  return {
    name: `${data} at lambda ${lambda} and threshold ${threshold}`,
    data: [data],
    run(table) {
      const graph = selectGraph(table, { lambda, threshold });
      return [
        beside("lasso coefficients", graph.coefficientCount, count, 0),
        beside("edges", graph.edges.length, edges, 0),
        beside("log determinant", graph.logDeterminant, logDeterminant, 1e-5),
        beside("first precision", graph.precision[0][0] * graph.sd[0] ** 2, first, 1e-5),
      ];
    },
  };
}

export const checks: readonly Check[] = [
  fixedTuning("isoprenoid", 0.1, 0, [341, 199, 30.489511, 3.493502]),
  fixedTuning("isoprenoid", 0.1, 0.1, [341, 84, 26.424584, 3.334624]),
  fixedTuning("isoprenoid", 0.2, 0.1, [182, 49, 22.924813, 2.20289]),
  fixedTuning("westbc100", 0.3, 0.15, [414, 81, 55.943688, 10.83465]),
  {
    name: "isoprenoid, cross-validated",
    data: ["isoprenoid"],
    run(table) {
      const { tuning, edges, logDeterminant } = selectGraph(table);
      const scores = (kind: "lambda" | "threshold", first: number, figures: number[]): Comparison[] =>
        figures.map((figure, k) =>
          beside(`score of ${kind} ${first + k + 1}`, tuning?.[kind][first + k]?.score ?? Number.NaN, figure, 0.01),
        );
      return [
        ...scores("lambda", 4, [23.865, 22.208, 22.134, 23.983]),
        ...scores("threshold", 3, [28.382, 21.572, 21.855]),
        beside("edges", edges.length, 88, 0),
        beside("log determinant", logDeterminant, 26.4865, 1e-4),
      ];
    },
  },
  {
    name: "AR(1) with 100 variables and 80 rows, 10 data sets",
    run() {
      const unit = Math.sqrt(Math.log(100) / 80);
      const [gelato, plain] = [0.75 * unit, 0].map((threshold) =>
        indices(10, 1).map((seed) =>
          selectGraph(simulateChain(80, 100, 0.9, createRandom(seed)), { lambda: 0.3 * unit, threshold }),
        ),
      );
      const divergence = (graphs: Graph[]): number =>
        meanOf(
          graphs.map(
            (graph) =>
              (traceWith(graph, (i, j) => 0.9 ** Math.abs(i - j)) - graph.logDeterminant - 99 * Math.log(0.19) - 100) /
              2,
          ),
        );
      return [
        beside("Kullback-Leibler divergence", divergence(gelato), 1.2, 0.4),
        {
          ...beside("its ratio to that with no threshold", divergence(gelato) / divergence(plain), 0.5, 0),
          better: "lower",
        },
        beside("edges", meanOf(gelato.map(({ edges }) => edges.length)), 100.5, 2.5),
      ];
    },
  },
];
