// What a model reports of its further predictors and its residual structure.

import { indices, listNames, type Warning, warning } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import type { SeriesDesign } from "@glmm-select/formula";
import { type ByPart, byPart, type Design, type Term } from "@glmm-select/formula";
import type { Estimate } from "@glmm-select/likelihoods";
import { Cholesky, fromRows } from "@glmm-select/linalg";
import { infiniteInPart } from "../diagnostics/separation.js";
import type { FixedEffect, ResidualTerm } from "../model.js";
import { type PartCoding, partLayout, partsOf } from "../prepare/parts.js";
import { aliasWarnings, valuesOf, withColumns } from "../prepare/prepare.js";
import type { SeriesShape } from "../prepare/series.js";
import { residualKind } from "../prepare/series.js";
import { describeContrasts, partContrasts } from "./coefficients.js";

export interface AssembledParts {
  /** Without aliased columns. */
  readonly terms: ByPart<readonly Term[]>;
  readonly coefficients: ByPart<readonly FixedEffect[]>;
  /** The family's parameters, with every part's coefficients in the units of the data. */
  readonly parameters: Float64Array;
  readonly warnings: readonly Warning[];
}

export function assembleParts(
  design: Design,
  family: Family,
  estimate: Estimate,
  parts: readonly PartCoding[] = partsOf(design, family),
): AssembledParts {
  const parameters = estimate.parameters.family.slice();
  const layout = partLayout(
    family,
    parameters.length,
    (name) => parts.find((part) => part.name === name)?.kept.length ?? 0,
  );
  const assembled = parts.map((part, k) => {
    const [whole, { places }] = [design[part.name] ?? [], layout.parts[k]];
    const terms = withColumns(whole, part.kept);
    const contrasts = partContrasts(terms, part.transform, places, estimate);
    for (const [j, place] of places.entries()) parameters[place] = contrasts.values[j];
    const infinite = infiniteInPart(terms, contrasts, places, estimate);
    const message = `In the ${part.name} part, the estimates of ${listNames(infinite, 10)} run to infinity and have no standard errors. The other errors hold.`;
    return {
      name: part.name,
      terms,
      coefficients: describeContrasts(contrasts, estimate, infinite),
      warnings: [
        ...aliasWarnings(whole, part, ` from the ${part.name} part`),
        // The family itself says when its one shared parameter is at a limit.
        ...(infinite.length > 0 && places.length > 1 ? [warning("boundary", message)] : []),
      ],
    };
  });
  return {
    terms: byPart((name) => assembled.find((part) => part.name === name)?.terms),
    coefficients: byPart((name) => assembled.find((part) => part.name === name)?.coefficients),
    parameters,
    warnings: assembled.flatMap(({ warnings }) => warnings),
  };
}

/** Each visit's residual sd: the root mean square over its rows, which differ only under a dispersion formula. */
function sdsByVisit(
  { residual, dispersion = [], partOffsets }: Design,
  coefficients: readonly FixedEffect[],
): number[] {
  const [columns, { visits, visit }] = [valuesOf(dispersion), residual as SeriesDesign];
  const [squares, counts] = [0, 1].map(() => visits.map(() => 0));
  for (const [i, own] of visit.entries()) {
    const logSd = columns.reduce(
      (total, column, j) => total + column[i] * coefficients[j].estimate,
      partOffsets?.dispersion?.values[i] ?? 0,
    );
    squares[own] += Math.exp(2 * logSd);
    counts[own]++;
  }
  return squares.map((total, k) => Math.sqrt(total / counts[k]));
}

/** A correlation this near to 1 or -1 is at the end of its range. */
const PERFECT = 1 - 1e-5;

export function describeResidual(
  shape: SeriesShape,
  design: Design,
  { terms, coefficients, parameters }: AssembledParts,
): { residual: ResidualTerm; warnings: Warning[] } {
  const { structure, group, time, visits } = shape;
  const kind = residualKind(structure);
  const correlation = kind.correlation(shape);
  const own = parameters.subarray(1, 1 + correlation.start.length);
  const between = correlation.between(own);
  const matrix = kind.variesByVisit && visits.map((_, a) => visits.map((_, b) => (a === b ? 1 : between(a, b))));
  const isPerfect = matrix
    ? new Cholesky(fromRows(matrix), 1 - PERFECT).dropped.length > 0
    : indices(Math.max(1, visits.length - 1)).every(
        (a) => Math.abs(between(a, Math.min(a + 1, visits.length - 1))) > PERFECT,
      );
  const message = `The residuals within "${group}" are estimated as perfectly dependent. A simpler structure would do as well.`;
  return {
    residual: {
      structure,
      group,
      time,
      parameters: correlation.describe(own),
      ...(matrix && {
        visits,
        sd: sdsByVisit({ ...design, ...terms }, coefficients.dispersion ?? []),
        correlation: matrix,
      }),
    },
    warnings: isPerfect ? [warning("boundary", message)] : [],
  };
}
