// Expressions as a graph in which each distinct one stands once, and their exact derivatives.
import type { Matrix } from "@glmm-select/linalg";

/** How often a value changes: with the data alone, with the family's parameters, or with the predictors. */
export const [DATA, PARAMETERS, PREDICTORS] = [0, 1, 2];

export interface Operation {
  readonly name: string;
  value(a: number, b: number, c: number): number;
  /** `value` on whole columns, where that is faster. `out` is none of the arguments. */
  columns?(out: Matrix, args: readonly Matrix[]): void;
  /** The derivative of `node` in its k-th argument. */
  partial(graph: Graph, node: Node, k: number): Node;
}

/** Where a leaf's value comes from: one number, or one for each row. */
export interface Source {
  read(): number | Float64Array;
  /** For a leaf that is itself a function of other leaves. */
  derivative?(variable: Node): Node;
}

export interface Node {
  readonly id: number;
  readonly kind: "constant" | "leaf" | "add" | "multiply" | "where" | "call";
  readonly args: readonly Node[];
  readonly stage: number;
  readonly isColumn: boolean;
  readonly constant?: number;
  readonly source?: Source;
  readonly operation?: Operation;
}

export class Graph {
  readonly #known = new Map<string, Node>();
  readonly #derivatives = new Map<string, Node>();
  #count = 0;

  #node(key: string, kind: Node["kind"], args: readonly Node[], own: Partial<Node> = {}): Node {
    const name = `${key} ${args.map(({ id }) => id)}`;
    const stage = Math.max(DATA, ...args.map((arg) => arg.stage));
    const node = this.#known.get(name) ?? {
      id: this.#count++,
      kind,
      args,
      stage,
      isColumn: args.some(({ isColumn }) => isColumn),
      ...own,
    };
    this.#known.set(name, node);
    return node;
  }

  constant(constant: number): Node {
    return this.#node(`${constant}`, "constant", [], { constant });
  }

  leaf(source: Source, stage: number, isColumn: boolean): Node {
    return { id: this.#count++, kind: "leaf", args: [], stage, isColumn, source };
  }

  data(values: Float64Array): Node {
    const isUniform = values.length > 0 && values.every((value) => value === values[0]);
    return isUniform ? this.constant(values[0]) : this.leaf({ read: () => values }, DATA, true);
  }

  add(a: Node, b: Node): Node {
    if (a.constant !== undefined && b.constant !== undefined) return this.constant(a.constant + b.constant);
    if (a.constant === 0 || b.constant === 0) return a.constant === 0 ? b : a;
    return this.#node("+", "add", a.id < b.id ? [a, b] : [b, a]);
  }

  multiply(a: Node, b: Node): Node {
    if (a.constant === undefined && b.constant !== undefined) return this.multiply(b, a);
    if (a.constant === undefined) return this.#node("*", "multiply", a.id < b.id ? [a, b] : [b, a]);
    if (b.constant !== undefined) return this.constant(a.constant * b.constant);
    if (a.constant === 0 || a.constant === 1) return a.constant === 0 ? a : b;
    const inner = b.kind === "multiply" ? b.args[0].constant : undefined;
    return inner === undefined
      ? this.#node("*", "multiply", [a, b])
      : this.multiply(this.constant(a.constant * inner), b.args[1]);
  }

  negate(a: Node): Node {
    return this.multiply(this.constant(-1), a);
  }

  subtract(a: Node, b: Node): Node {
    return this.add(a, this.negate(b));
  }

  /** `a` where `mask` is not zero, and otherwise `b`. What the other holds does not matter, even if it is not a number. */
  where(mask: Node, a: Node, b: Node): Node {
    if (mask.constant !== undefined) return mask.constant ? a : b;
    return a === b ? a : this.#node("?", "where", [mask, a, b]);
  }

  call(operation: Operation, ...args: readonly Node[]): Node {
    const [a = 0, b = 0, c = 0] = args.map(({ constant }) => constant);
    const isKnown = args.every(({ constant }) => constant !== undefined);
    return isKnown ? this.constant(operation.value(a, b, c)) : this.#node(operation.name, "call", args, { operation });
  }

  /** The derivative of `node` in the leaf `variable`. */
  derivative(node: Node, variable: Node): Node {
    if (node === variable) return this.constant(1);
    if (node.stage < variable.stage) return this.constant(0);
    const key = `${node.id} ${variable.id}`;
    const result = this.#derivatives.get(key) ?? this.#differentiate(node, variable);
    this.#derivatives.set(key, result);
    return result;
  }

  #differentiate(node: Node, variable: Node): Node {
    const { kind, args, operation, source } = node;
    const slopes = args.map((arg) => this.derivative(arg, variable));
    if (kind === "add") return this.add(slopes[0], slopes[1]);
    if (kind === "multiply") return this.add(this.multiply(slopes[0], args[1]), this.multiply(args[0], slopes[1]));
    if (kind === "where") return this.where(args[0], slopes[1], slopes[2]);
    if (!operation) return source?.derivative?.(variable) ?? this.constant(0);
    const parts = slopes.map((slope, k) =>
      slope.constant === 0 ? slope : this.multiply(operation.partial(this, node, k), slope),
    );
    return parts.reduce((a, b) => this.add(a, b));
  }
}
