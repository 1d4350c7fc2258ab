import { GlmmError, type Warning } from "@glmm-select/core";
import type { Design, PartName, RandomDesign, Term } from "@glmm-select/formula";
import type { GroupProducts, ModeMemory } from "@glmm-select/likelihoods";
import type { Grouping } from "@glmm-select/linalg";
import { type Basis, isHashed, type Rows } from "@glmm-select/model";
import type { Plan } from "../plan.js";

/** @internal */
export const FIXED = -1;

/** The `block` of the fixed terms of the space's k-th part. */
export function partBlock(k: number): number {
  return FIXED - 1 - k;
}

export function isRandom({ block }: Pick<Candidate, "block">): boolean {
  return block >= 0;
}

/** What enters or leaves a model in one piece: a term, or a whole structured random block. */
export interface Candidate {
  /** The position of its random term in the design, or `FIXED`, or a `partBlock`. */
  readonly block: number;
  /** Its predictor, if not the mean's. */
  readonly part?: PartName;
  readonly terms: readonly Term[];
  readonly label: string;
  /** In its block's basis. */
  readonly columns: readonly number[];
  /** The candidates that it needs, directly or not. */
  readonly ancestors: readonly number[];
  /** For a random candidate, the fixed one on the same variables. */
  readonly twin: number | undefined;
  readonly isForced: boolean;
}

export interface CandidateBlock {
  readonly design: RandomDesign;
  readonly basis: Basis;
  readonly grouping: Grouping;
  /** What the search chooses about the covariance besides its rows. "whole" means not even those. */
  readonly freedom: "form" | "rank" | "rows" | "whole";
  /** Whether the slopes are centred, which makes the search blind to their origin. */
  readonly isCentred: boolean;
  /** The slopes that need the intercept to absorb their origin. */
  readonly anchored: ReadonlySet<Term>;
}

/** A further predictor whose terms are candidates. */
export interface CandidatePart {
  readonly name: PartName;
  /** The row's parameter that it predicts. */
  readonly parameter: number;
  /** The intercept first. */
  readonly terms: readonly Term[];
  readonly basis: Basis;
}

/** How many times too large misfit makes the likelihood ratios. */
export interface Inflation {
  /** By fixed candidate, where it is above 1. */
  readonly terms: ReadonlyMap<number, number>;
  readonly shared: number;
}

/** Every candidate, on standardized columns, alive in one workspace. @internal */
export interface Space {
  readonly design: Design;
  readonly plan: Plan;
  readonly rows: Rows;
  readonly fixed: Basis;
  readonly blocks: readonly CandidateBlock[];
  /** Where there are any, `rows` has only their intercepts, and each model adds the columns that it has. */
  readonly parts: readonly CandidatePart[];
  /** The family's parameters on `rows`. */
  readonly familyDf: number;
  /** In an order that does not depend on the order of the columns, so that ties do not either. */
  readonly candidates: readonly Candidate[];
  /** The candidates that every model has. */
  readonly forced: readonly number[];
  readonly inflation?: Inflation;
  /** Of these very rows and columns, where a search can use them. */
  readonly products?: GroupProducts;
  readonly lastMode?: ModeMemory;
  readonly warnings: readonly Warning[];
}

/** Refuses matched or multinomial rows and `known` or `hash` terms, for a method that takes rows or groups one at a time. */
export function requireIndependence({ rows, design }: Space, method: string): void {
  const { sets, name } = rows.response.family;
  const areRelated = rows.groupings.some((grouping) => grouping.prior) || design.random.some(isHashed);
  if (!sets && !areRelated) return;
  const coupled = design.residual ? "correlated residuals" : `the ${name} family`;
  const cause = `${method} does not work with ${sets ? coupled : "known() or hash() terms"}.`;
  throw new GlmmError("unsupported", cause, "Use the default search and criterion.");
}
