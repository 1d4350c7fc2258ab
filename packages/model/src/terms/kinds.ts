// One object for each kind of random term. Everything else asks the kind, and never the term's name.

import type { Warning } from "@glmm-select/core";
import { choose, GlmmError } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import {
  autoregressive,
  cholesky,
  compoundSymmetric,
  diagonal,
  factor,
  ornsteinUhlenbeck,
} from "@glmm-select/covariance";
import type { Design, RandomDesign, StructureCall } from "@glmm-select/formula";
import { columnsOf } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import type { Grouping } from "@glmm-select/linalg";
import type { Settings } from "../settings.js";
import { graphForm, withGraph } from "./graph.js";
import { ridgeForm } from "./hashed.js";
import type { Matrices } from "./known.js";
import { withKnownCovariance } from "./known.js";
import { requireTimePoints, spacingWarnings, timesOf } from "./time.js";

export interface TermKind {
  /** "related" levels have a known covariance. A "pooled" term has one level, and its columns are the draws. */
  readonly levels: "independent" | "related" | "pooled";
  /** Whether its effects have free variances and nothing more: (x | g) and (x || g). */
  readonly isPlain?: boolean;
  /** Whether it leaves its covariance to the options, or to a search. */
  readonly isOpen?: boolean;
  readonly isUncorrelated?: boolean;
  /** Whether each effect can enter or leave a model on its own. */
  readonly isSeparable?: boolean;
  /** Whether it repeats one variance over its columns, so that few groups or one are enough. */
  readonly repeatsVariance?: boolean;
  /** Whether its covariance refers to columns by place, so that none may be dropped, or repeated for each category. */
  readonly isPositional?: boolean;
  /** Its arguments after the bar. By default it has none. */
  readonly takes?: "rank" | "matrix" | "own";
  /** The term with what it reads from its matrix. */
  attach?(block: RandomDesign, matrices: Matrices): RandomDesign;
  form(block: RandomDesign, size: number): CovarianceForm;
  /** The term's own grouping of the rows, where it needs more than their levels. */
  grouping?(index: Int32Array): Grouping;
  warnings?(block: RandomDesign, design: Design): Warning[];
}

const KINDS: Readonly<Record<string, TermKind>> = {
  us: { levels: "independent", isPlain: true, isOpen: true, isSeparable: true, form: (_, size) => cholesky(size) },
  diag: {
    levels: "independent",
    isPlain: true,
    isUncorrelated: true,
    isSeparable: true,
    form: (_, size) => diagonal(size),
  },
  ar1: {
    levels: "independent",
    repeatsVariance: true,
    isPositional: true,
    form(block, size) {
      requireTimePoints(block);
      return autoregressive(size, block.points?.positions);
    },
    warnings: spacingWarnings,
  },
  ou: {
    levels: "independent",
    repeatsVariance: true,
    isPositional: true,
    form: (block, size) => ornsteinUhlenbeck(timesOf(block).slice(0, size)),
  },
  cs: { levels: "independent", form: (_, size) => compoundSymmetric(size) },
  known: { levels: "related", takes: "matrix", attach: withKnownCovariance, form: (_, size) => cholesky(size) },
  hash: { levels: "pooled", repeatsVariance: true, isPositional: true, takes: "own", form: ridgeForm },
  graph: { levels: "independent", isPositional: true, takes: "matrix", attach: withGraph, form: graphForm },
  rr: {
    levels: "independent",
    isSeparable: true,
    takes: "rank",
    form: (block, size) => factor(size, writtenRank(block)),
  },
};

/** A term that no formula spells carries its kind. */
type Written = Pick<RandomDesign, "structure"> & { readonly kind?: TermKind };

/** @internal */
export function kindOf({ structure, kind }: Written): TermKind {
  return kind ?? choose("covariance structure", structure.name, KINDS);
}

/** The d of rr(x | g, d = 3), which is 2 by default. @internal */
export function writtenRank({ structure }: Written): number {
  return Number(structure.arguments[0]?.value ?? 2);
}

function checkArguments({ name, arguments: [first, ...others] }: StructureCall, { takes }: TermKind): void {
  if (!first || takes === "matrix" || takes === "own") return;
  if (takes === "rank" && others.length === 0 && (first.name ?? "d") === "d" && typeof first.value === "number") return;
  const hint = takes === "rank" ? `Write ${name}(x | g, d = 2).` : `Write ${name}(x | g).`;
  throw new GlmmError("invalid-term", `${name}() does not take those arguments.`, hint);
}

/** The form of a random term with `size` columns. The formula's own wrapper comes before the options. @internal */
export function formOf(block: RandomDesign, size: number, { likelihood, covariance, rank }: Settings): CovarianceForm {
  const kind = kindOf(block);
  if (kind.levels !== "independent" && !capabilitiesOf(likelihood).takesRelatedLevels) {
    const cause = `The likelihood "${likelihood.name}" takes groups as independent, and ${block.structure.name}() relates them.`;
    throw new GlmmError("unsupported", cause, 'Use "laplace".');
  }
  if (block.part && (kind.levels !== "independent" || !capabilitiesOf(likelihood).takesCoupledParts)) {
    const cause = `The ${block.part} part takes random terms only under the likelihood "laplace", and no known() or hash() term.`;
    throw new GlmmError("unsupported", cause, "Keep its fixed terms.");
  }
  checkArguments(block.structure, kind);
  return kind.isOpen && covariance ? covariance(size, rank) : kind.form(block, size);
}

/** How a formula spells a form that a search chose, where the term was written as `block`. @internal */
export function structureOf(form: CovarianceForm, block: Written): StructureCall {
  const open = { name: "us", arguments: [] };
  if (form.size === 1) return open;
  if (form.pattern === "diagonal") return { name: "diag", arguments: [] };
  if (form.takesRank && form.rank < form.size) return { name: "rr", arguments: [{ name: "d", value: form.rank }] };
  return kindOf(block).takes === "rank" ? open : block.structure;
}

/** A term's effects as they are reported. Those of a further predictor carry its name, as in "zero:(Intercept)". */
export function effectNames({ terms, part }: RandomDesign): string[] {
  return columnsOf(terms).map(({ name }) => (part ? `${part}:${name}` : name));
}
