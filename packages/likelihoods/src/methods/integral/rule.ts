import type { Matrix } from "@glmm-select/linalg";
import type { RandomSystem } from "../../system/random-system.js";
import type { Components } from "./components.js";

/** Nodes e and weights that integrate over a standard normal vector. Each component's weights sum to 1. */
export interface Rule {
  readonly count: number;
  /** Writes node k for every entry of u, and for each component the log of its weight plus |e|^2 / 2. */
  write(k: number, node: Matrix, logWeights: Matrix): void;
}

/** What a rule must know of a model. */
export interface Domain {
  readonly system: RandomSystem;
  readonly components: Components;
}
