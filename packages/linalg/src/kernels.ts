import { MODULE_BASE64 } from "./generated/module.js";

/** Sizes, scalars and byte addresses, in the order that `assembly/` documents. */
type Kernel = (...operands: number[]) => number;

export type Kernels = Readonly<
  Record<
    | "addEightScaled"
    | "affine"
    | "backBatch"
    | "backColumns"
    | "backSolve"
    | "cholesky"
    | "clear"
    | "combine"
    | "copy"
    | "crossEight"
    | "crossProduct"
    | "dot"
    | "dotEight"
    | "exp"
    | "expTerms"
    | "factorBatch"
    | "factorColumns"
    | "forwardBatch"
    | "forwardColumns"
    | "forwardSolve"
    | "gather"
    | "invertColumns"
    | "log"
    | "mirror"
    | "multiply"
    | "multiplyAdd"
    | "orthogonalizeSorted"
    | "product"
    | "scatter"
    | "shrunkenSums"
    | "softplusTerms"
    | "spreadIndexed"
    | "spreadSorted"
    | "sum"
    | "sumIndexed"
    | "sumSorted",
    Kernel
  >
>;

let compiled: WebAssembly.Module | undefined;

export function instantiate(memory: WebAssembly.Memory): Kernels {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(MODULE_BASE64), (character) => character.charCodeAt(0)));
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels;
}
