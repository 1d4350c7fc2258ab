import { GlmmError } from "@glmm-select/core";
import type { Penalty } from "./penalty.js";

function requireAbove(penalty: string, gamma: number, least: number): void {
  if (typeof gamma === "number" && gamma > least && Number.isFinite(gamma)) return;
  throw new GlmmError("invalid-option", `gamma is ${gamma}.`, `${penalty} needs a finite gamma above ${least}.`);
}

/** lambda (alpha b + (1 - alpha) b^2 / 2) */
export function elasticNet({ alpha = 0.5 }: { readonly alpha?: number } = {}): Penalty {
  if (!(typeof alpha === "number" && alpha > 0 && alpha <= 1)) {
    throw new GlmmError("invalid-option", `alpha is ${alpha}.`, "Give a number above 0 and at most 1.");
  }
  return {
    name: "elastic-net",
    value: (size, lambda) => lambda * size * (alpha + ((1 - alpha) * size) / 2),
    derivative: (size, lambda) => lambda * (alpha + (1 - alpha) * size),
    shrink: (target, lambda, curvature) =>
      Math.max(0, curvature * target - lambda * alpha) / (curvature + lambda * (1 - alpha)),
  };
}

/** lambda b */
export function lasso(): Penalty {
  return { ...elasticNet({ alpha: 1 }), name: "lasso" };
}

/** The minimax concave penalty (Zhang 2010): its slope falls from lambda at 0 to nothing at gamma lambda. */
export function mcp({ gamma = 3 }: { readonly gamma?: number } = {}): Penalty {
  requireAbove("MCP", gamma, 1);
  return {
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
  };
}

/** SCAD (Fan and Li 2001): the lasso up to lambda, then a slope that falls to nothing at gamma lambda. */
export function scad({ gamma = 3.7 }: { readonly gamma?: number } = {}): Penalty {
  requireAbove("SCAD", gamma, 2);
  return {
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
  };
}
