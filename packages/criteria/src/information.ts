import { logChoose, sum } from "@glmm-select/core";
import type { Choice, Criterion, ModelSize } from "./criterion.js";

function parameterCount({ coefficients, familyDf, blocks }: ModelSize): number {
  return coefficients + familyDf + sum(blocks.map(({ df }) => df));
}

/** Akaike's criterion: each parameter costs 2. */
export function aic(): Criterion {
  return { name: "aic", cost: (size) => 2 * parameterCount(size) };
}

/** The AIC with the small-sample correction of Hurvich and Tsai (1989). It bars a model that leaves it no rows. */
export function correctedAic(): Criterion {
  return {
    name: "aicc",
    cost(size) {
      const count = parameterCount(size);
      return size.rows > count + 1 ? (2 * count * size.rows) / (size.rows - count - 1) : Infinity;
    },
  };
}

/** Schwarz's Bayesian criterion: each parameter costs log(rows). */
export function bic(): Criterion {
  return { name: "bic", cost: (size) => Math.log(size.rows) * parameterCount(size) };
}

/** The BIC with the groups as its sample size. */
export function groupBic(): Criterion {
  return { name: "bic-groups", cost: (size) => Math.log(size.groups) * parameterCount(size) };
}

/** As `groupBic`, but every free entry of L counts, so k effects in the eigen form cost k^2 (Hui, Müller and Welsh 2017). */
export function loadingsBic(): Criterion {
  return {
    name: "bic-loadings",
    cost: ({ groups, coefficients, familyDf, blocks }) =>
      Math.log(groups) * (coefficients + familyDf + sum(blocks.map(({ entries }) => entries))),
  };
}

/** The hybrid BIC (Delattre, Lavielle and Poursat 2014): what describes the groups' distribution costs log(groups). */
export function hybridBic(): Criterion {
  return {
    name: "bich",
    cost: ({ rows, coefficients, varyingCoefficients, familyDf, blocks }) =>
      Math.log(rows) * (coefficients - varyingCoefficients.length + familyDf) +
      sum(varyingCoefficients.map(Math.log)) +
      sum(blocks.map(({ groups, df }) => Math.log(groups) * df)),
  };
}

/** Twice the log of the number of models of this size. Past half the candidates it stays level, so that more never costs less. */
export function multiplicity({ chosen, candidates }: Choice): number {
  return 2 * logChoose(candidates, Math.min(chosen, Math.floor(candidates / 2)));
}

/** That of the fixed terms of every predictor. */
export function fixedMultiplicity({ fixedTerms, partTerms }: ModelSize): number {
  return multiplicity(fixedTerms) + (partTerms ? multiplicity(partTerms) : 0);
}

/** An estimated variance inflates the likelihood ratio of the k-th coefficient by about rows / (rows - k). */
export function scaleInflation({ rows, coefficients, estimatesScale }: ModelSize): number {
  return estimatesScale ? rows / Math.max(1, rows - coefficients / 2 - 1) : 1;
}

/**
 * The extended BIC (Chen and Chen 2008) for mixed models. A coefficient costs log(rows), a covariance parameter
 * log(groups) but at least 2, and the choice of fixed terms its multiplicity. That of random slopes costs half
 * of its own, which their theorem allows where the candidates are few. A low rank counts as one more parameter.
 */
export function extendedBic(): Criterion {
  return {
    name: "ebic",
    cost(size) {
      const { rows, coefficients, familyDf, blocks } = size;
      const fixed = Math.log(rows) * (coefficients + familyDf) + fixedMultiplicity(size);
      const random = blocks.map(
        ({ groups, df, isLowRank, terms }) =>
          Math.max(2, Math.log(groups)) * (df + Number(isLowRank)) + multiplicity(terms) / 2,
      );
      return scaleInflation(size) * fixed + sum(random);
    },
  };
}
