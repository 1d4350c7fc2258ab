import { residentIntegers } from "./grouping.js";
import type { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels } from "./workspace.js";

/** Positions within a long array, held in the workspace. @internal */
export class Places {
  readonly #address: number;
  readonly #count: number;
  readonly #reach: number;

  constructor(positions: Int32Array) {
    this.#address = residentIntegers(positions);
    this.#count = positions.length;
    let last = -1;
    for (let k = 0; k < positions.length; k++) if (positions[k] > last) last = positions[k];
    this.#reach = last + 1;
  }

  /** out[k] = whole[position first + k] */
  gather(out: Matrix, whole: Matrix, first = 0): Matrix {
    if (first + out.size > this.#count || whole.size < this.#reach) refuseShapes("Places.gather", out, whole);
    kernels().gather(out.size, this.#address + 4 * first, 0, whole.address, out.address);
    return out;
  }

  /** whole[position first + k] = part[k] */
  scatter(whole: Matrix, part: Matrix, first = 0): Matrix {
    if (first + part.size > this.#count || whole.size < this.#reach) refuseShapes("Places.scatter", whole, part);
    kernels().scatter(part.size, this.#address + 4 * first, 0, part.address, whole.address);
    return whole;
  }
}
