export { type Edge, type Graph, type GraphOptions, selectGraph } from "./graph.js";
export type { Tuning } from "./tuning.js";
