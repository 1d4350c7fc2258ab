import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** ml-matrix exports one CommonJS file. From its modules, a build can leave out the decompositions that are not used. */
export const ALIASES = {
  "ml-matrix": join(dirname(createRequire(import.meta.url).resolve("ml-matrix")), "src/index.js"),
};
