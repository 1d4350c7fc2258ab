import { choose, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { adaptiveLasso, crepe } from "./adaptive.js";
import { definePenalty, type Penalty } from "./penalty.js";
import { elasticNet, lasso, mcp, type PenaltyShape, scad } from "./standard.js";

/** @internal */
export const PENALTY_NAMES = ["mcp", "scad", "lasso", "elastic-net", "adaptive-lasso", "crepe"] as const;
export type PenaltyName = (typeof PENALTY_NAMES)[number];

const PENALTIES: Readonly<Record<PenaltyName, { build(shape: PenaltyShape): Penalty; reads: readonly string[] }>> = {
  mcp: { build: mcp, reads: ["gamma", "alpha"] },
  scad: { build: scad, reads: ["gamma", "alpha"] },
  lasso: { build: lasso, reads: [] },
  "elastic-net": { build: elasticNet, reads: ["alpha"] },
  "adaptive-lasso": { build: adaptiveLasso, reads: [] },
  crepe: { build: crepe, reads: [] },
};

/** The penalty that the options `penalty`, `alpha` and `gamma` ask for. */
export function resolvePenalty(penalty: string | Penalty = "mcp", shape: PenaltyShape = {}): Penalty {
  if (typeof penalty === "string") {
    const { build, reads } = choose("penalty", penalty, PENALTIES);
    for (const [key, value] of Object.entries(shape)) {
      if (value === undefined || reads.includes(key)) continue;
      const owners = PENALTY_NAMES.filter((name) => PENALTIES[name].reads.includes(key));
      throw new GlmmError(
        "invalid-option",
        `${key} does not shape "${penalty}".`,
        `It goes with ${owners.join(", ")}.`,
      );
    }
    return build(shape);
  }
  refuseUnknownOptions("A penalty object", shape, []);
  return typeof penalty?.shrink === "function" ? penalty : definePenalty({ ...penalty });
}
