import type { Warning } from "@glmm-select/core";
import type { PathStep } from "./path/walk.js";
import type { FenceRecord, MisfitRecord, Posterior } from "./record.js";
import type { Fitted, Search } from "./search.js";

/** What a search found. */
export interface Outcome {
  readonly search: Search;
  readonly chosen: Fitted;
  readonly score: number;
  readonly path: readonly PathStep[];
  /** The point of the path that `chosen` comes from. */
  readonly step: PathStep | null;
  /** Whether `chosen` holds shrunken estimates that have converged in full. */
  readonly isSolved?: boolean;
  /** For a search that refines: whether the options let a candidate in. */
  readonly isAllowed?: (id: number) => boolean;
  readonly misfit?: MisfitRecord;
  /** With `misfit`: the search that made no allowance for it. */
  readonly trusting?: Search;
  readonly posterior?: Posterior;
  readonly fence?: FenceRecord;
  readonly warnings?: readonly Warning[];
}
