export type { ReadOptions } from "./options.js";
export { readTable } from "./read.js";
