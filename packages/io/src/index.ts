export { readTable } from "./node.js";
export { READ_OPTIONS, type ReadOptions } from "./options.js";
