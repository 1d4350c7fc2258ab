// The elementary functions and their derivatives.
import { LOG_TWO_PI, normalCdf } from "@glmm-select/core";
import { applyElementary, type Elementary } from "@glmm-select/linalg";
import { logistic, softplus } from "../links.js";
import type { Graph, Node, Operation } from "./graph.js";

/** A function that has a SIMD kernel for whole columns. */
function withKernel(name: Elementary, value: (a: number) => number, partial: Operation["partial"]): Operation {
  return { name, value, partial, columns: (out, [a]) => applyElementary(out, name, a) };
}

const times = (graph: Graph, factor: number, a: Node): Node => graph.multiply(graph.constant(factor), a);

export const RECIPROCAL = withKernel(
  "reciprocal",
  (a) => 1 / a,
  (graph, node) => graph.negate(graph.multiply(node, node)),
);

export const EXP = withKernel("exp", Math.exp, (_, node) => node);

const LOG = withKernel("log", Math.log, (graph, { args: [a] }) => graph.call(RECIPROCAL, a));

export const LOG1P = withKernel("log1p", Math.log1p, (graph, { args: [a] }) =>
  graph.call(RECIPROCAL, graph.add(graph.constant(1), a)),
);

export const EXPM1 = withKernel("expm1", Math.expm1, (graph, { args: [a] }) => graph.call(EXP, a));

export const LOGISTIC: Operation = withKernel("logistic", logistic, (graph, node) =>
  graph.multiply(node, graph.call(LOGISTIC, graph.negate(node.args[0]))),
);

export const SOFTPLUS = withKernel("softplus", softplus, (graph, { args: [a] }) => graph.call(LOGISTIC, a));

export const NORMAL_CDF: Operation = {
  name: "pnorm",
  value: normalCdf,
  partial: (graph, { args: [a] }) =>
    graph.call(EXP, times(graph, -0.5, graph.add(graph.multiply(a, a), graph.constant(LOG_TWO_PI)))),
};

/** A logarithm that undoes what it can, which keeps the tails exact. */
export function logOf(graph: Graph, a: Node): Node {
  if (a.operation === EXP) return a.args[0];
  if (a.operation === LOGISTIC) return graph.negate(graph.call(SOFTPLUS, graph.negate(a.args[0])));
  return graph.call(LOG, a);
}

export function reciprocalOf(graph: Graph, a: Node): Node {
  return a.operation === EXP ? graph.call(EXP, graph.negate(a.args[0])) : graph.call(RECIPROCAL, a);
}

export function powerOf(graph: Graph, base: Node, exponent: Node): Node {
  const count = exponent.constant ?? Number.NaN;
  if (!(Number.isInteger(count) && Math.abs(count) <= 16))
    return graph.call(EXP, graph.multiply(exponent, logOf(graph, base)));
  let result = graph.constant(1);
  for (let k = 0; k < Math.abs(count); k++) result = graph.multiply(result, base);
  return count < 0 ? reciprocalOf(graph, result) : result;
}
