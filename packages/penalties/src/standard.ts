import { GlmmError } from "@glmm-select/core";
import type { Penalty } from "./penalty.js";

function requireAbove(penalty: string, gamma: number, least: number): void {
  if (typeof gamma === "number" && gamma > least && Number.isFinite(gamma)) return;
  throw new GlmmError("invalid-option", `gamma is ${gamma}.`, `${penalty} needs a finite gamma above ${least}.`);
}

/** The options of the built-in penalties. */
export interface PenaltyShape {
  /** The share of lambda that goes to the penalty proper. The rest goes to a ridge. */
  readonly alpha?: number;
  /** Where MCP and SCAD level off, as a multiple of lambda. */
  readonly gamma?: number;
}

/** p(b, alpha lambda) + (1 - alpha) lambda b^2 / 2 */
function withRidge(alpha: number, penalty: Penalty): Penalty {
  if (!(typeof alpha === "number" && alpha > 0 && alpha <= 1)) {
    throw new GlmmError("invalid-option", `alpha is ${alpha}.`, "Give a number above 0 and at most 1.");
  }
  if (alpha === 1) return penalty;
  return {
    name: penalty.name,
    value: (size, lambda) => penalty.value(size, alpha * lambda) + ((1 - alpha) * lambda * size * size) / 2,
    derivative: (size, lambda) => penalty.derivative(size, alpha * lambda) + (1 - alpha) * lambda * size,
    shrink(target, lambda, curvature) {
      const steeper = curvature + (1 - alpha) * lambda;
      return penalty.shrink((target * curvature) / steeper, alpha * lambda, steeper);
    },
  };
}

/** lambda b */
export function lasso(): Penalty {
  return {
    name: "lasso",
    value: (size, lambda) => lambda * size,
    derivative: (_, lambda) => lambda,
    shrink: (target, lambda, curvature) => Math.max(0, target - lambda / curvature),
  };
}

/** lambda (alpha b + (1 - alpha) b^2 / 2) */
export function elasticNet({ alpha = 0.5 }: Pick<PenaltyShape, "alpha"> = {}): Penalty {
  return { ...withRidge(alpha, lasso()), name: "elastic-net" };
}

/** The minimax concave penalty (Zhang 2010): its slope falls from lambda at 0 to nothing at gamma lambda. */
export function mcp({ gamma = 3, alpha = 1 }: PenaltyShape = {}): Penalty {
  requireAbove("MCP", gamma, 1);
  return withRidge(alpha, {
    name: "mcp",
    value(size, lambda) {
      const capped = Math.min(size, gamma * lambda);
      return capped * (lambda - capped / (2 * gamma));
    },
    derivative: (size, lambda) => Math.max(0, lambda - size / gamma),
    shrink(target, lambda, curvature) {
      if (target >= gamma * lambda) return target;
      return curvature * target > lambda ? (curvature * target - lambda) / (curvature - 1 / gamma) : 0;
    },
  });
}

/** SCAD (Fan and Li 2001): the lasso up to lambda, then a slope that falls to nothing at gamma lambda. */
export function scad({ gamma = 3.7, alpha = 1 }: PenaltyShape = {}): Penalty {
  requireAbove("SCAD", gamma, 2);
  return withRidge(alpha, {
    name: "scad",
    value(size, lambda) {
      const capped = Math.min(size, gamma * lambda);
      return lambda * capped - Math.max(0, capped - lambda) ** 2 / (2 * (gamma - 1));
    },
    derivative: (size, lambda) => Math.min(lambda, Math.max(0, gamma * lambda - size) / (gamma - 1)),
    shrink(target, lambda, curvature) {
      if (target >= gamma * lambda) return target;
      const soft = target - lambda / curvature;
      if (soft <= lambda) return Math.max(0, soft);
      return (curvature * target * (gamma - 1) - gamma * lambda) / (curvature * (gamma - 1) - 1);
    },
  });
}
