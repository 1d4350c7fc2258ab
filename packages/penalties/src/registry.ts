import { choose, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { definePenalty, type Penalty } from "./penalty.js";
import { elasticNet, lasso, mcp, scad } from "./standard.js";

export interface PenaltyShape {
  /** The elastic net's share of the lasso. */
  readonly alpha?: number;
  /** Where MCP and SCAD level off, as a multiple of lambda. */
  readonly gamma?: number;
}

const PENALTIES: Readonly<Record<string, { build(shape: PenaltyShape): Penalty; reads: readonly string[] }>> = {
  mcp: { build: mcp, reads: ["gamma"] },
  scad: { build: scad, reads: ["gamma"] },
  lasso: { build: lasso, reads: [] },
  "elastic-net": { build: elasticNet, reads: ["alpha"] },
};

/** The penalty that the options `penalty`, `alpha` and `gamma` ask for. */
export function resolvePenalty(penalty: string | Penalty = "mcp", shape: PenaltyShape = {}): Penalty {
  if (typeof penalty === "string") {
    const { build, reads } = choose("penalty", penalty, PENALTIES);
    for (const [key, value] of Object.entries(shape)) {
      if (value === undefined || reads.includes(key)) continue;
      const owners = Object.keys(PENALTIES).filter((name) => PENALTIES[name].reads.includes(key));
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
