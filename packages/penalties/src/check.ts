import { indices } from "@glmm-select/core";
import type { Penalty } from "./penalty.js";

const LAMBDAS = [0.3, 1.7];
/** Irregular, so that none falls on a kink. */
const SIZES = indices(40, 1).map((k) => 0.0137 * k ** 1.7);
const CURVATURES = [0.15, 1, 6];
const STEP = 1e-6;

function derivativeFault({ value, derivative }: Penalty, lambda: number): string | undefined {
  for (const size of [0, ...SIZES]) {
    const low = Math.max(0, size - STEP);
    const [claimed, found] = [
      derivative(size, lambda),
      (value(size + STEP, lambda) - value(low, lambda)) / (size + STEP - low),
    ];
    const agrees = Math.abs(claimed - found) <= 1e-4 * (1 + Math.abs(found)) || (size === 0 && claimed === Infinity);
    if (!agrees) return `derivative(${size}, ${lambda}) is ${claimed}, but the slope of value is ${found}.`;
    if (claimed < 0) return `The penalty falls at size ${size}, lambda ${lambda}.`;
  }
}

function shrinkFault({ value, shrink }: Penalty, lambda: number): string | undefined {
  for (const curvature of CURVATURES) {
    for (const target of SIZES) {
      const cost = (b: number): number => (curvature * (b - target) ** 2) / 2 + value(b, lambda);
      const b = shrink(target, lambda, curvature);
      const isMinimum = b >= 0 && [Math.max(0, b - 1e-4), b + 1e-4].every((other) => cost(other) >= cost(b) - 1e-12);
      if (!isMinimum) return `shrink(${target}, ${lambda}, ${curvature}) is ${b}, which is no local minimum.`;
    }
  }
}

/** Where a penalty's derivative or proximal step disagrees with its value. Empty if nowhere. */
export function checkPenalty(penalty: Penalty): string[] {
  const faults = LAMBDAS.flatMap((lambda) => [
    penalty.value(0, lambda) === 0 ? undefined : `value(0, ${lambda}) is not 0.`,
    derivativeFault(penalty, lambda),
    shrinkFault(penalty, lambda),
  ]);
  return faults.filter((fault) => fault !== undefined);
}
