// Evaluates a graph on every row, a cache's worth of rows at a time. What a change of the predictors leaves alone is kept.
import { areEqual } from "@glmm-select/core";
import { affine, combine, Matrix, scaleRows, where, withWorkspace } from "@glmm-select/linalg";
import { DATA, type Node, PREDICTORS } from "./graph.js";

const CHUNK = 512;

/** The column nodes of one stage, in an order in which each follows its arguments. */
interface Pass {
  /** What it reads from leaves and earlier stages, with the register that each goes to. */
  readonly loads: readonly (readonly [Node, number])[];
  readonly steps: readonly Step[];
  readonly registers: number;
}

interface Step {
  readonly node: Node;
  readonly out: number;
  /** The register of each argument, or -1 for one that is a single number. */
  readonly args: readonly number[];
  /** Whether a later stage, or the caller, reads it. */
  readonly isKept: boolean;
}

function reachable(outputs: readonly Node[]): Node[] {
  const found = new Set(outputs);
  for (const node of found) for (const arg of node.args) found.add(arg);
  return [...found].sort((a, b) => a.id - b.id);
}

/** Gives each value a register, and takes it back after the value's last use. */
function planPass(own: readonly Node[], kept: ReadonlySet<Node>): Pass {
  // A call or a choice reads even a single number as a column.
  const inRegisters = ({ kind, args }: Node): readonly Node[] =>
    kind === "add" || kind === "multiply" ? args.filter(({ isColumn }) => isColumn) : args;
  const lastUse = new Map(own.flatMap((node) => inRegisters(node).map((arg) => [arg, node])));
  const inside = new Set(own);
  const places = new Map([...lastUse.keys()].filter((node) => !inside.has(node)).map((node, k) => [node, k]));
  const loads = [...places];
  const free: number[] = [];
  let registers = places.size;
  const steps = own.map((node) => {
    const out = free.pop() ?? registers++;
    places.set(node, out);
    const read = inRegisters(node);
    const args = node.args.map((arg) => (read.includes(arg) ? (places.get(arg) ?? -1) : -1));
    for (const arg of new Set(read)) if (lastUse.get(arg) === node && inside.has(arg)) free.push(places.get(arg) ?? -1);
    return { node, out, args, isKept: kept.has(node) };
  });
  return { loads, steps, registers };
}

function scalarOf({ kind, constant, source, operation }: Node, [a, b, c]: readonly number[]): number {
  if (kind === "add") return a + b;
  if (kind === "multiply") return a * b;
  if (kind === "where") return a ? b : c;
  return constant ?? (operation ? operation.value(a, b, c) : Number(source?.read()));
}

function callOnColumns({ operation }: Node, out: Matrix, args: readonly Matrix[], count: number): void {
  if (!operation) where(out, args[0], args[1], args[2]);
  else if (operation.columns) operation.columns(out, args);
  else {
    const [to, [a, b = a, c = a]] = [out.values, args.map(({ values }) => values)];
    for (let i = 0; i < count; i++) to[i] = operation.value(a[i], b[i], c[i]);
  }
}

export class Program {
  readonly #outputs: readonly Node[];
  readonly #rows: number;
  readonly #nodes: readonly Node[];
  readonly #passes: readonly Pass[];
  readonly #values = new Map<Node, number | Float64Array>();
  #parameters: Float64Array | null = null;

  constructor(outputs: readonly Node[], rows: number) {
    [this.#outputs, this.#rows, this.#nodes] = [outputs, rows, reachable(outputs)];
    const kept = new Set([
      ...outputs,
      ...this.#nodes.flatMap(({ args, stage }) => args.filter((arg) => arg.stage < stage)),
    ]);
    const computed = this.#nodes.filter(({ isColumn, kind }) => isColumn && kind !== "leaf");
    this.#passes = [0, 1, 2].map((stage) =>
      planPass(
        computed.filter((node) => node.stage === stage),
        kept,
      ),
    );
    for (const node of computed) if (kept.has(node)) this.#values.set(node, new Float64Array(rows));
  }

  /** A column for each output, which the next call overwrites. `parameters` are those that the leaves now read. */
  run(parameters: Float64Array): Float64Array[] {
    const before = this.#parameters;
    const isSame = before && areEqual(before, parameters);
    for (let stage = isSame ? PREDICTORS : before ? DATA + 1 : DATA; stage <= PREDICTORS; stage++)
      this.#runStage(stage);
    this.#parameters = parameters.slice();
    return this.#outputs.map((node) => {
      const value = this.#values.get(node) ?? 0;
      return typeof value === "number" ? new Float64Array(this.#rows).fill(value) : value;
    });
  }

  #runStage(stage: number): void {
    const values = this.#values;
    for (const node of this.#nodes) {
      if (node.stage !== stage) continue;
      if (!node.isColumn)
        values.set(
          node,
          scalarOf(
            node,
            node.args.map((arg) => Number(values.get(arg))),
          ),
        );
      else if (node.source) values.set(node, node.source.read());
    }
    const { loads, steps, registers } = this.#passes[stage];
    if (steps.length === 0) return;
    withWorkspace(() => {
      const size = Math.min(CHUNK, this.#rows);
      const block = Matrix.zeros(size, registers);
      const file = Array.from({ length: registers }, (_, k) => block.column(k));
      const actions = steps.map((step) => this.#actionOf(step, file));
      for (let first = 0; first < this.#rows; first += size) {
        const count = Math.min(size, this.#rows - first);
        for (const [node, register] of loads) {
          const value = values.get(node) ?? 0;
          if (typeof value !== "number") file[register].values.set(value.subarray(first, first + count));
          else if (first === 0) file[register].values.fill(value);
        }
        for (let k = 0; k < steps.length; k++) {
          actions[k](count);
          const { node, out, isKept } = steps[k];
          if (isKept) (values.get(node) as Float64Array).set(file[out].values.subarray(0, count), first);
        }
      }
    });
  }

  #actionOf({ node, out: place, args }: Step, file: readonly Matrix[]): (count: number) => unknown {
    const out = file[place];
    const columns = args.filter((register) => register >= 0).map((register) => file[register]);
    const [a, b] = columns;
    if (node.kind !== "add" && node.kind !== "multiply") return (count) => callOnColumns(node, out, columns, count);
    if (b) return node.kind === "add" ? () => combine(out, 1, a, 1, b) : () => scaleRows(out, a, b);
    const scalar = Number(this.#values.get(node.args[args.indexOf(-1)]));
    return node.kind === "add" ? () => affine(out, 1, a, scalar) : () => affine(out, scalar, a);
  }
}
