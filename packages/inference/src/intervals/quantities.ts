// The parameters that users read, as smooth functions of those that the optimizer moves.

import { indices } from "@glmm-select/core";
import type { PartName } from "@glmm-select/formula";
import { type Parameters, unpack } from "@glmm-select/likelihoods";
import { apply, at, type Dense, dense, outerProduct, product } from "@glmm-select/linalg";
import { assembleModel, knownOf, type Model, type Prepared, partCoefficients, type TidyRow } from "@glmm-select/model";
import type { Source } from "../options.js";

export interface Quantity {
  /** On a scale on which it is smooth: a variance for an sd, and a logarithm for a dispersion. */
  value(x: Float64Array): number;
  /** From that scale to the user's. It rises or falls throughout. */
  report(value: number): number;
  readonly range: readonly [number, number];
}

const REALS = [-Infinity, Infinity] as const;

/** The coefficients of a further predictor are linear in the family's parameters. */
function partTransform(prepared: Prepared, { estimate, settings }: Source, part: PartName): Dense {
  const m = estimate.parameters.family.length;
  const columns = indices(m).map((j) => {
    const parameters = { ...estimate.parameters, family: new Float64Array(m).fill(1, j, j + 1) };
    return coefficientsOf(assembleModel(prepared, { ...estimate, parameters }, settings), part);
  });
  return dense(columns[0].length, m, (i, j) => columns[j][i].estimate);
}

function coefficientsOf(model: Model, name: PartName): Model["fixed"] {
  return partCoefficients(model).find(({ part }) => part === name)?.coefficients ?? [];
}

/** The quantity behind a row of `tidy`, where `block` is its random term. */
export function quantityOf(model: Model, prepared: Prepared, source: Source, row: TidyRow, block: number): Quantity {
  const { problem, fixedTransform, randomTransforms } = prepared;
  const { family } = problem;
  const of = (value: (parameters: Parameters) => number, rest: Partial<Quantity> = {}): Quantity => ({
    value: (x) => value(unpack(problem, x)),
    report: (own) => own,
    range: REALS,
    ...rest,
  });
  const isRow = ({ term }: { term: string }): boolean => term === row.term;
  if (row.effect === "fixed") {
    const j = model.fixed.findIndex(isRow);
    return of((parameters) => {
      const [beta, cuts] = [apply(fixedTransform, parameters.fixed), family.thresholds?.(parameters.family)];
      if (!cuts) return beta[j];
      return j < cuts.length ? cuts[j] - beta[0] : beta[j - cuts.length + 1];
    });
  }
  if (row.effect === "zero" || row.effect === "dispersion") {
    const [transform, j] = [
      partTransform(prepared, source, row.effect),
      coefficientsOf(model, row.effect).findIndex(isRow),
    ];
    return of((parameters) => apply(transform, parameters.family)[j]);
  }
  if (row.effect === "family") {
    const value = (parameters: Parameters): number => family.describe(parameters.family)[row.term];
    return row.estimate > 0 ? of((parameters) => Math.log(value(parameters)), { report: Math.exp }) : of(value);
  }

  const { terms } = model.random[block];
  const covariance = (parameters: Parameters): Dense =>
    outerProduct(product(randomTransforms[block], problem.blocks[block].form.loadings(parameters.covariance[block])));
  if (row.effect === "sd") {
    const j = terms.indexOf(row.term);
    const design = source.design.random[block];
    // The sd of a known() term is reported for the matrix as it was given.
    const unit = knownOf(design)?.scale ?? 1;
    const report = (variance: number): number => Math.sqrt(variance) / unit;
    return of((parameters) => at(covariance(parameters), j, j), { report, range: [0, Infinity] });
  }
  const [i, j] = pairOf(terms, row.term);
  const correlation = (g: Dense): number => at(g, i, j) / Math.sqrt(at(g, i, i) * at(g, j, j)) || 0;
  const least = problem.blocks[block].form.leastCorrelation ?? -1;
  return of((parameters) => correlation(covariance(parameters)), { range: [least, 1] });
}

/** The two effects that a correlation's name joins. */
export function pairOf(terms: readonly string[], name: string): [number, number] {
  const rest = (term: string): number =>
    name.startsWith(`${term}, `) ? terms.indexOf(name.slice(term.length + 2)) : -1;
  const first = terms.findIndex((term) => rest(term) >= 0);
  return [first, rest(terms[first])];
}
