export { type Edge, type Graph, type GraphOptions, selectGraph } from "./graph.js";
export { GRAPH_OPTIONS } from "./options.js";
export type { Tuning } from "./tuning.js";
