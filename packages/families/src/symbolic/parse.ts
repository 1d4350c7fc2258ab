// A log-density as text. It is parsed into a graph, and never run as JavaScript.
import { GlmmError, suggestName } from "@glmm-select/core";
import { EXP, EXPM1, LOG1P, LOGISTIC, logOf, NORMAL_CDF, powerOf, reciprocalOf, SOFTPLUS } from "./elementary.js";
import { DATA, type Graph, type Node, type Operation } from "./graph.js";
import { logGammaOperation } from "./special.js";

export interface Builder {
  readonly arity: number;
  build(graph: Graph, args: readonly Node[]): Node;
}

export const builderOf = (operation: Operation, arity = 1): Builder => ({
  arity,
  build: (graph, args) => graph.call(operation, ...args),
});

/** Past this, rounding swamps a difference of log-gammas, and a parameter would climb the noise. */
const LARGEST_GAMMA = 1e8;

const FUNCTIONS: Readonly<Record<string, Builder>> = {
  exp: builderOf(EXP),
  expm1: builderOf(EXPM1),
  log: { arity: 1, build: (graph, [a]) => logOf(graph, a) },
  log1p: builderOf(LOG1P),
  sqrt: { arity: 1, build: (graph, [a]) => powerOf(graph, a, graph.constant(0.5)) },
  lgamma: {
    arity: 1,
    build: (graph, [a]) => graph.call(logGammaOperation(0, a.stage > DATA ? LARGEST_GAMMA : Infinity), a),
  },
  plogis: builderOf(LOGISTIC),
  pnorm: builderOf(NORMAL_CDF),
  softplus: builderOf(SOFTPLUS),
  ifelse: { arity: 3, build: (graph, [mask, a, b]) => graph.where(mask, a, b) },
};

const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z_]\w*|\S/gi;

/** Sums, products, powers and calls, with R's precedence. `own` adds functions. */
export function parseDensity(
  graph: Graph,
  text: string,
  variables: Readonly<Record<string, Node>>,
  own: Readonly<Record<string, Builder>> = {},
): Node {
  const tokens = text.match(TOKEN) ?? [];
  const [functions, names] = [
    { ...FUNCTIONS, ...own },
    { pi: graph.constant(Math.PI), ...variables },
  ] as [typeof own, typeof variables];
  let next = 0;
  const refuse = (fault: string, hint = "Write it with + - * / ^, brackets and calls."): never => {
    throw new GlmmError("invalid-option", `The log-density ${fault}.`, hint);
  };
  const takes = (symbol: string): boolean => tokens[next] === symbol && ++next > 0;
  const closed = <T>(inner: T): T => (takes(")") ? inner : refuse("lacks a closing bracket"));

  function call(name: string): Node {
    if (!Object.hasOwn(functions, name)) refuse(`calls "${name}"`, suggestName(name, Object.keys(functions)));
    const args = [sum()];
    while (takes(",")) args.push(sum());
    const { arity, build } = functions[name];
    return closed(args).length === arity
      ? build(graph, args)
      : refuse(`gives ${name} ${args.length} arguments`, `It takes ${arity}.`);
  }
  function atom(): Node {
    if (takes("(")) return closed(sum());
    const token = tokens[next++] ?? refuse("ends too soon");
    if (!Number.isNaN(Number(token))) return graph.constant(Number(token));
    if (takes("(")) return call(token);
    return Object.hasOwn(names, token)
      ? names[token]
      : refuse(`has an unknown "${token}"`, suggestName(token, Object.keys(names)));
  }
  function signed(): Node {
    if (takes("-")) return graph.negate(signed());
    const base = atom();
    return takes("^") ? powerOf(graph, base, signed()) : base;
  }
  function product(): Node {
    for (let result = signed(); ; ) {
      if (takes("*")) result = graph.multiply(result, signed());
      else if (takes("/")) result = graph.multiply(result, reciprocalOf(graph, signed()));
      else return result;
    }
  }
  function sum(): Node {
    for (let result = product(); ; ) {
      if (takes("+")) result = graph.add(result, product());
      else if (takes("-")) result = graph.subtract(result, product());
      else return result;
    }
  }

  const result = sum();
  return next === tokens.length ? result : refuse(`has a stray "${tokens[next]}"`);
}
