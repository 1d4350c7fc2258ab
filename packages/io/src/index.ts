export { readTable } from "./read.js";
