// The elementary functions, each on whole columns by the SIMD kernels for exp and log.
import { LOG_TWO_PI, normalCdf } from "@glmm-select/core";
import { affine, exp, log, Matrix, withWorkspace } from "@glmm-select/linalg";
import { logistic, softplus } from "../links.js";
import type { Graph, Node, Operation } from "./graph.js";

function expColumn(out: Matrix, a: Matrix): Float64Array {
  const [to, from] = [exp(out, a).values, a.values];
  for (let i = 0; i < to.length; i++) if (!(Math.abs(from[i]) < 700)) to[i] = Math.exp(from[i]);
  return to;
}

function logColumn(out: Matrix, a: Matrix): Float64Array {
  const [to, from] = [log(out, a).values, a.values];
  for (let i = 0; i < to.length; i++) if (!(from[i] > 1e-300 && from[i] < Infinity)) to[i] = Math.log(from[i]);
  return to;
}

/** log(u) x / (u - 1) with u = 1 + x, in which the rounding of u cancels (Kahan). */
function log1pColumn(out: Matrix, a: Matrix): Float64Array {
  return withWorkspace(() => {
    const shifted = affine(Matrix.zeros(a.rows), 1, a, 1);
    const [to, u, x] = [logColumn(out, shifted), shifted.values, a.values];
    for (let i = 0; i < to.length; i++) to[i] = u[i] === 1 ? x[i] : to[i] * (x[i] / (u[i] - 1));
    return to;
  });
}

const times = (graph: Graph, factor: number, a: Node): Node => graph.multiply(graph.constant(factor), a);

export const RECIPROCAL: Operation = {
  name: "reciprocal",
  value: (a) => 1 / a,
  columns({ values: to }, [{ values: from }]) {
    for (let i = 0; i < to.length; i++) to[i] = 1 / from[i];
  },
  partial: (graph, node) => graph.negate(graph.multiply(node, node)),
};

export const EXP: Operation = {
  name: "exp",
  value: Math.exp,
  columns: (out, [a]) => expColumn(out, a),
  partial: (_, node) => node,
};

const LOG: Operation = {
  name: "log",
  value: Math.log,
  columns: (out, [a]) => logColumn(out, a),
  partial: (graph, { args: [a] }) => graph.call(RECIPROCAL, a),
};

export const LOG1P: Operation = {
  name: "log1p",
  value: Math.log1p,
  columns: (out, [a]) => log1pColumn(out, a),
  partial: (graph, { args: [a] }) => graph.call(RECIPROCAL, graph.add(graph.constant(1), a)),
};

export const EXPM1: Operation = {
  name: "expm1",
  value: Math.expm1,
  partial: (graph, { args: [a] }) => graph.call(EXP, a),
};

export const LOGISTIC: Operation = {
  name: "logistic",
  value: logistic,
  columns(out, [a]) {
    const to = expColumn(out, a);
    for (let i = 0; i < to.length; i++) to[i] = to[i] === Infinity ? 1 : to[i] / (1 + to[i]);
  },
  partial: (graph, node) => graph.multiply(node, graph.call(LOGISTIC, graph.negate(node.args[0]))),
};

export const SOFTPLUS: Operation = {
  name: "softplus",
  value: softplus,
  columns: (out, [a]) =>
    withWorkspace(() => {
      const powers = Matrix.zeros(a.rows);
      expColumn(powers, a);
      const [to, from] = [log1pColumn(out, powers), a.values];
      for (let i = 0; i < to.length; i++) if (from[i] > 40) to[i] = from[i];
    }),
  partial: (graph, { args: [a] }) => graph.call(LOGISTIC, a),
};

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
