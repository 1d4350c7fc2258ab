import { inverse } from "ml-matrix";
import type { Dense } from "./dense.js";
import { fromMlMatrix, toMlMatrix } from "./interchange.js";
import { refuseShapes } from "./shapes.js";

/** The inverse of a square matrix that need not be symmetric. */
export function invert(a: Dense): Dense {
  if (a.rows !== a.columns) refuseShapes("invert", a);
  return a.rows === 0 ? a : fromMlMatrix(inverse(toMlMatrix(a)));
}
