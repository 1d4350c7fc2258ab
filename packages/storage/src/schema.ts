// zod is a development dependency so that the build keeps only the few parts used here: loading all of it would
// slow every start.

import type { Recipe } from "@glmm-select/formula";
import { PART_NAMES } from "@glmm-select/formula";
import type { SparseSymmetric } from "@glmm-select/linalg";
import type { DataReference, Model, SeriesShape } from "@glmm-select/model";
import * as z from "zod/mini";
import { referenceSchema } from "./reference.js";

export const FORMAT = "glmm-select-model";
/** Version 2 only adds optional fields to version 1, so both are read alike. A reader of version 1 would ignore them. */
export const VERSION = 2;

/** An array of rows. */
export type Rows = readonly (readonly number[])[];

export interface SavedMixture {
  readonly masses: readonly number[];
  readonly means: Rows;
  readonly loadings: readonly Rows[] | null;
  readonly posterior: Rows;
  readonly sigmas?: readonly number[];
  readonly df: number;
}

export type SavedPrecision = Readonly<Record<keyof SparseSymmetric, readonly number[]>>;

export interface SavedBlock {
  readonly loadings: Rows;
  readonly modes: Rows;
  readonly covariances: Rows;
  readonly mixture?: SavedMixture;
  readonly levelRoot?: Rows;
  readonly levelPrecision?: SavedPrecision;
}

export interface SavedModel {
  readonly format: typeof FORMAT;
  readonly version: 1 | typeof VERSION;
  /** Every listed field, including those that a method added. */
  readonly model: Model;
  readonly state: {
    /** On the family's own, unconstrained scale. */
    readonly familyParameters: readonly number[];
    /** The family's mean at a few predictors, by which it is recognized. */
    readonly familyMeans: readonly number[];
    readonly responseLevels: readonly string[] | null;
    readonly recipe: Recipe;
    readonly series?: SeriesShape;
    readonly coefficients: readonly number[];
    readonly blocks: readonly SavedBlock[];
    readonly reference?: DataReference;
  };
}

function buildSchema(): z.ZodMiniType<SavedModel> {
  const [text, finite, flag] = [z.string(), z.number(), z.boolean()];
  const figure = z.custom<number>((value) => typeof value === "number");
  const count = z.int().check(z.gte(0));
  const [texts, numbers] = [z.array(text), z.array(finite)];
  const [rows, figureRows] = [z.array(numbers), z.array(z.array(figure))];
  const terms = z.array(
    z.object({
      variables: texts,
      contrasts: z.array(flag),
      positions: z.array(count),
      categories: z.optional(z.array(count)),
    }),
  );
  const coefficients = z.array(z.object({ term: text, estimate: finite, se: z.nullable(figure) }));
  const model = z.object({
    formula: text,
    family: text,
    link: text,
    likelihood: text,
    reml: flag,
    converged: flag,
    nobs: count,
    droppedRows: z.array(count),
    groups: z.record(text, count),
    df: finite,
    logLik: z.nullable(figure),
    aic: z.nullable(figure),
    bic: z.nullable(figure),
    sigma: z.nullable(figure),
    familyParameters: z.record(text, figure),
    fixed: coefficients,
    zero: z.optional(coefficients),
    dispersion: z.optional(z.union([coefficients, figure])),
    cuts: z.optional(numbers),
    vcov: z.nullable(figureRows),
    separation: z.optional(z.object({ terms: texts, cells: texts, directions: rows })),
    random: z.array(z.object({ group: text, terms: texts, sd: numbers, correlation: rows })),
    classes: z.optional(z.array(z.object({ mass: finite, mean: numbers, sd: numbers }))),
    diagnostics: z.optional(z.record(text, figure)),
    warnings: z.array(z.object({ code: text, message: text })),
  });
  const recipe = z.object({
    fixed: terms,
    offsets: texts,
    random: z.array(
      z.object({
        groupVariables: texts.check(z.minLength(1)),
        levels: texts,
        terms,
        mapSize: z.optional(count),
        part: z.optional(z.enum(PART_NAMES)),
      }),
    ),
    factors: z.array(z.object({ variable: text, levels: texts })),
    constants: z.array(z.object({ call: text, values: z.array(figure) })),
    zero: z.optional(terms),
    dispersion: z.optional(terms),
    partOffsets: z.optional(z.object({ zero: z.optional(texts), dispersion: z.optional(texts) })),
    strata: z.optional(text),
    predictors: z.optional(count),
    hasKnownVariances: z.optional(flag),
  });
  const mixture = z.object({
    masses: numbers,
    means: rows,
    loadings: z.nullable(z.array(rows)),
    posterior: rows,
    sigmas: z.optional(numbers),
    df: finite,
  });
  return z.object({
    format: z.literal(FORMAT),
    version: z.literal([1, VERSION]),
    model,
    state: z.object({
      familyParameters: z.array(figure),
      familyMeans: z.array(figure),
      responseLevels: z.nullable(texts),
      recipe,
      series: z.optional(
        z.object({
          structure: text,
          group: text,
          time: z.nullable(text),
          visits: texts,
          times: numbers,
          step: finite,
          longest: count,
        }),
      ),
      coefficients: numbers,
      reference: z.optional(referenceSchema()),
      blocks: z.array(
        z.object({
          loadings: rows,
          modes: rows,
          covariances: figureRows,
          mixture: z.optional(mixture),
          levelRoot: z.optional(rows),
          levelPrecision: z.optional(
            z.object({ diagonal: numbers, from: z.array(count), to: z.array(count), offDiagonal: numbers }),
          ),
        }),
      ),
    }),
  });
}

/** The path of the first field that is missing or of the wrong type, or null. Unknown fields are allowed. */
export function firstInvalidField(value: unknown): string | null {
  return buildSchema().safeParse(value).error?.issues[0].path.join(".") ?? null;
}
