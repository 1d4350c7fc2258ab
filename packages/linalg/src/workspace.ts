import { GlmmError } from "@glmm-select/core";
import { instantiate, type Kernels } from "./kernels.js";

const PAGE = 65536;
const MOST_PAGES = 65536;
/** The first page belongs to the kernels' own scratch arrays. */
const BASE = PAGE;
/** WebAssembly memory cannot shrink, so one that grew past this is dropped once it is idle. */
const RETAINED_BYTES = 2 ** 27;

/** A matrix of this many entries starts on a cache line, so that each eight of them lie in one. */
const [LEAST_ALIGNED, CACHE_LINE] = [256, 64];

interface Heap {
  readonly memory: WebAssembly.Memory;
  readonly kernels: Kernels;
  buffer: ArrayBufferLike;
  /** The whole of `buffer`. */
  doubles: Float64Array;
}

let heap: Heap | undefined;
let top = BASE;
let depth = 0;

/** One call of `withWorkspace`. */
export interface Scope {
  isOpen: boolean;
}

let scope: Scope = { isOpen: false };

export function currentScope(): Scope {
  return scope;
}

function createMemory(maximum: number): WebAssembly.Memory {
  try {
    // No thread shares this memory. It is declared shared because growing a shared memory leaves old views valid.
    return new WebAssembly.Memory({ initial: 16, maximum, shared: true });
  } catch (error) {
    // Phones refuse to reserve the whole 4 GB of addresses.
    if (maximum <= 1024) throw error;
    return createMemory(maximum / 2);
  }
}

function currentHeap(): Heap {
  if (!heap) {
    const memory = createMemory(MOST_PAGES);
    heap = { memory, kernels: instantiate(memory), buffer: memory.buffer, doubles: new Float64Array(memory.buffer) };
  }
  return heap;
}

export function kernels(): Kernels {
  return currentHeap().kernels;
}

export function heapBuffer(): ArrayBufferLike {
  return currentHeap().buffer;
}

export function heapDoubles(): Float64Array {
  return currentHeap().doubles;
}

/**
 * Runs synchronous `work` and then releases every matrix that it allocated, also if it throws.
 * Calls nest. The result must not refer to those matrices: copy out what is to be kept.
 */
export function withWorkspace<T>(work: () => T): T {
  const mark = top;
  const outer = scope;
  scope = { isOpen: true };
  depth++;
  try {
    return work();
  } finally {
    top = mark;
    scope.isOpen = false;
    scope = outer;
    if (--depth === 0 && heap && heap.buffer.byteLength > RETAINED_BYTES) heap = undefined;
  }
}

/** The bytes that live matrices occupy: zero outside `withWorkspace`. */
export function workspaceBytes(): number {
  return top - BASE;
}

/** The address of `count` doubles, which hold anything. */
export function reserve(count: number): number {
  if (depth === 0) throw new Error("Matrices are allocated inside withWorkspace().");
  const current = currentHeap();
  const address = count < LEAST_ALIGNED ? top : Math.ceil(top / CACHE_LINE) * CACHE_LINE;
  const end = address + Math.ceil(count / 2) * 16;
  if (end > current.buffer.byteLength) grow(current, end);
  top = end;

  return address;
}

function grow(current: Heap, end: number): void {
  const pages = current.buffer.byteLength / PAGE;
  const needed = Math.ceil(end / PAGE) + 1;
  try {
    current.memory.grow(Math.max(needed, Math.min(MOST_PAGES, Math.ceil(pages * 1.25))) - pages);
  } catch {
    throw new GlmmError(
      "too-large",
      `The model needs over ${Math.ceil(end / 2 ** 20)} MB of working memory, more than WebAssembly offers here.`,
      "Use fewer rows, terms or factor levels.",
    );
  }
  current.buffer = current.memory.buffer;
  current.doubles = new Float64Array(current.buffer);
}
