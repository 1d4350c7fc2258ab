import { indices } from "@glmm-select/core";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { Family } from "./family.js";

const STEP = 1e-3;
const ORDINALS = ["first", "second", "third"];

/**
 * Where a family's derivatives in the predictor disagree with its log-density, on the responses `y`, which must be in
 * its range and not all alike. Empty if nowhere.
 */
export function checkFamily(family: Family, y: readonly number[]): string[] {
  const values = Float64Array.from(y);
  const observations = family.observe(
    { name: "y", values, levels: null, columns: null, rows: Int32Array.from(y.keys()) },
    null,
  );
  const start = family.start(observations);
  const n = y.length;
  const termsAt = (eta: number): Float64Array =>
    withWorkspace(() => {
      const out = Matrix.zeros(n, 4);
      family.bind(observations).evaluate(out, Matrix.filled(n, eta), Float64Array.from(start.parameters));
      // The last two columns hold minus the derivatives.
      return out.toArray().map((value, k) => (k < 2 * n ? value : -value));
    });
  const faults = [-0.31, 0.07, 0.43].flatMap((share) => {
    const eta = start.eta + share * (Math.abs(start.eta) || 1);
    const [centre, ahead, behind] = [0, STEP, -STEP].map((step) => termsAt(eta + step));
    return indices(3 * n).flatMap((k) => {
      const [claimed, found] = [centre[k + n], (ahead[k] - behind[k]) / (2 * STEP)];
      if (Math.abs(claimed - found) <= 1e-3 * (1 + Math.abs(found))) return [];
      const order = Math.floor(k / n);
      return {
        order,
        text: `The ${ORDINALS[order]} derivative at y = ${y[k % n]}, eta = ${eta} is ${claimed}, but differences give ${found}.`,
      };
    });
  });
  return indices(3).flatMap((order) => faults.find((fault) => fault.order === order)?.text ?? []);
}
