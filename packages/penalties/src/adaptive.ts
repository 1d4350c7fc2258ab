import { definePenalty, type Penalty } from "./penalty.js";
import { lasso } from "./standard.js";

/** The lasso with each term weighted by the inverse of its size in a pilot fit (Zou 2006). */
export function adaptiveLasso(): Penalty {
  return { ...lasso(), name: "adaptive-lasso", adaptive: { fixedPower: 1, randomPower: 1 } };
}

/**
 * The composite penalty lambda w (beta^2 + v |L_k|)^1/2 of Hui, Müller and Welsh (2017), with w = beta^-2 and
 * v = variance^-2 from a pilot fit. It is smooth in beta beside a row that is not zero, so that beta stays in.
 */
export function crepe(): Penalty {
  const name = "crepe";
  return {
    ...lasso(),
    name,
    adaptive: { fixedPower: 2, randomPower: 4 },
    composite: {
      coefficient: (row) =>
        row === 0
          ? lasso()
          : definePenalty({
              name,
              value: (size, lambda) => lambda * (Math.sqrt(size * size + row) - Math.sqrt(row)),
              derivative: (size, lambda) => (lambda * size) / Math.sqrt(size * size + row),
            }),
      row: (coefficient) =>
        definePenalty({
          name,
          value: (size, lambda) => lambda * (Math.sqrt(coefficient ** 2 + size) - coefficient),
          derivative: (size, lambda) => lambda / (2 * Math.sqrt(coefficient ** 2 + size)),
        }),
    },
  };
}
