import type { Matrix } from "@glmm-select/linalg";
import type { Conditional } from "./family.js";
import type { Link } from "./links.js";

/** A log-density written for one row, as a function of x: the linear predictor, or the mean if a link goes with it. */
export interface RowDensity {
  /** Called before each pass over the rows, to work out what depends on the parameters alone. */
  prepare?(parameters: Float64Array): void;
  /** Writes log f and its first three derivatives in x. */
  expand(out: Float64Array, row: number, x: number, parameters: Float64Array): void;
  /** For each parameter j, writes the derivatives in it of log f, (log f)' and (log f)'' from position 3j on. */
  differentiate?(out: Float64Array, row: number, x: number, parameters: Float64Array): void;
}

/** Applies `density` to every row, through the chain rule if it is a function of the mean. */
export function rowwise(density: RowDensity, constant: number, link?: Link): Conditional {
  const mean = Float64Array.of(0, 1, 0, 0);
  const argument = (eta: number): number => {
    if (!link) return eta;
    link.expand(mean, eta);
    return mean[0];
  };
  const d = new Float64Array(4);
  return {
    constant,
    evaluate({ values: out }: Matrix, { values: eta, rows: n }: Matrix, parameters: Float64Array): void {
      density.prepare?.(parameters);
      for (let i = 0; i < n; i++) {
        density.expand(d, i, argument(eta[i]), parameters);
        const slope = mean[1];
        out[i] = d[0];
        out[i + n] = d[1] * slope;
        out[i + 2 * n] = -(d[2] * slope * slope + d[1] * mean[2]);
        out[i + 3 * n] = -(d[3] * slope * slope * slope + 3 * d[2] * slope * mean[2] + d[1] * mean[3]);
      }
    },
    differentiate({ values: out }: Matrix, { values: eta, rows: n }: Matrix, parameters: Float64Array): void {
      const m = parameters.length;
      const partial = new Float64Array(3 * m);
      density.prepare?.(parameters);
      for (let i = 0; i < n; i++) {
        density.differentiate?.(partial, i, argument(eta[i]), parameters);
        for (let j = 0; j < m; j++) {
          out[i + j * n] = partial[3 * j];
          out[i + (m + j) * n] = partial[3 * j + 1] * mean[1];
          out[i + (2 * m + j) * n] = -(partial[3 * j + 2] * mean[1] * mean[1] + partial[3 * j + 1] * mean[2]);
        }
      }
    },
  };
}
