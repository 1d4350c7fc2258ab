// Derivatives by differences, for a family that does not give its own.
import { combine, Matrix, withWorkspace } from "@glmm-select/linalg";
import type { Conditional } from "./family.js";

/** Wide enough that rounding spares the third derivative; the seven-point stencils keep the truncation near 1e-8. */
const STEP = 0.01;

/** The first three derivatives of `f` at `x`, by central differences. */
export function differenceThrice(f: (x: number) => number, x: number): [number, number, number] {
  const centre = 2 * f(x);
  const [a, b, c] = [f(x + STEP), f(x + 2 * STEP), f(x + 3 * STEP)];
  const [p, q, r] = [f(x - STEP), f(x - 2 * STEP), f(x - 3 * STEP)];
  return [
    (45 * (a - p) - 9 * (b - q) + (c - r)) / (60 * STEP),
    (270 * (a + p - centre) - 27 * (b + q - centre) + 2 * (c + r - centre)) / (180 * STEP ** 2),
    (-13 * (a - p) + 8 * (b - q) - (c - r)) / (8 * STEP ** 3),
  ];
}

const PARAMETER_STEP = 1e-4;

/** `conditional`, with central differences in the family's parameters unless it has its own derivatives. @internal */
export function withDerivatives(conditional: Conditional): Conditional {
  if (conditional.differentiate) return conditional;
  return {
    constant: conditional.constant,
    ...(conditional.coupling && { coupling: conditional.coupling }),
    evaluate: (out, eta, parameters) => conditional.evaluate(out, eta, parameters),
    differentiate: (out, eta, parameters) =>
      withWorkspace(() => {
        const [ahead, behind] = [0, 1].map(() => Matrix.zeros(eta.rows, 4));
        for (const [j, value] of parameters.entries()) {
          conditional.evaluate(ahead, eta, parameters.with(j, value + PARAMETER_STEP));
          conditional.evaluate(behind, eta, parameters.with(j, value - PARAMETER_STEP));
          for (let k = 0; k < 3; k++) {
            combine(
              out.column(k * parameters.length + j),
              0.5 / PARAMETER_STEP,
              ahead.column(k),
              -0.5 / PARAMETER_STEP,
              behind.column(k),
            );
          }
        }
      }),
  };
}
