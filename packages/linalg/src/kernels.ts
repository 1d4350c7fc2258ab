import { MODULE_BASE64 } from "./generated/module.js";

/** Sizes, scalars and byte addresses, in the order that `assembly/` documents. */
type Kernel = (...operands: number[]) => number;

export type Kernels = Readonly<
  Record<
    | "addScaledLanes"
    | "affine"
    | "backBatch"
    | "backColumns"
    | "backSolve"
    | "cholesky"
    | "clear"
    | "combine"
    | "copy"
    | "crossLanes"
    | "crossProduct"
    | "dot"
    | "dotLanes"
    | "exp"
    | "expm1Of"
    | "expOf"
    | "expTerms"
    | "factorBatch"
    | "factorColumns"
    | "fill"
    | "forwardBatch"
    | "forwardColumns"
    | "forwardSolve"
    | "gather"
    | "invertColumns"
    | "log"
    | "log1pOf"
    | "logisticOf"
    | "logOf"
    | "mirror"
    | "multiply"
    | "multiplyAdd"
    | "orthogonalizeSorted"
    | "pairEight"
    | "product"
    | "reciprocalOf"
    | "scatter"
    | "shrunkenSums"
    | "softplusOf"
    | "softplusTerms"
    | "spreadCyclic"
    | "spreadIndexed"
    | "spreadSorted"
    | "sum"
    | "sumCyclic"
    | "sumIndexed"
    | "sumSorted"
    | "where",
    Kernel
  >
>;

let compiled: WebAssembly.Module | undefined;

export function instantiate(memory: WebAssembly.Memory): Kernels {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(MODULE_BASE64), (character) => character.charCodeAt(0)));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels;
}
