// How far a more exact integral would move the estimates.
import { sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { columnsOf } from "@glmm-select/formula";
import { capabilitiesOf, estimateChecked, quadrature } from "@glmm-select/likelihoods";
import { apply, product, rowNorm } from "@glmm-select/linalg";
import { stateOf } from "@glmm-select/model";
import type { Evidence } from "./evidence.js";
import { type Check, rounded } from "./verdict.js";

/** In standard errors, for a coefficient that also moves by `NOTABLE_SHARE` of itself. */
const NOTABLE_SHIFT = 0.5;
const NOTABLE_SHARE = 0.05;
/** Of an sd. */
const NOTABLE_CHANGE = 0.15;
const MOST_EFFECTS = 3;
/** With less conditional variance in the predictor than this, the integrand is all but normal. */
const LEAST_VARIANCE = 0.25;

/** Thrifty evidence passes over the models where the refit would be slow, or is unlikely to differ. */
export function laplaceBias(evidence: Evidence): Check | null {
  const { model, isThrifty, objective, parameters, variances, fixedTransform } = evidence;
  const { problem, system } = objective;
  const likelihood = stateOf(model).origin?.settings.likelihood;
  const isExact = traitsOf(problem.family).exponential?.isCanonical && traitsOf(problem.family).support === "real";
  if (!likelihood || !capabilitiesOf(likelihood).isLaplace || model.reml || isExact) return null;
  if (system.factors.length !== 1 || problem.blocks[0].grouping.prior) return null;
  if (system.factors[0].a.columns > MOST_EFFECTS - Number(isThrifty) || problem.conditional.coupling) return null;
  if (isThrifty && sum(variances) / variances.length < LEAST_VARIANCE * evidence.scale ** 2) return null;
  const exact = estimateChecked(quadrature(), problem, { start: parameters, rough: true });
  if (!exact.converged) return null;

  const [before, after] = [parameters, exact.parameters].map(({ fixed }) => apply(fixedTransform, fixed));
  const errors = product(fixedTransform, evidence.root);
  const coefficients = columnsOf(evidence.design.fixed).map(({ name }, j) => {
    const change = Math.abs(after[j] - before[j]);
    const shift = change / rowNorm(errors, j);
    const isLarge = shift > NOTABLE_SHIFT && change > NOTABLE_SHARE * Math.abs(before[j]);
    return { name, from: before[j], to: after[j], shift, isLarge };
  });
  const sds = problem.blocks.map(({ form }, b) => {
    const [from, to] = [parameters, exact.parameters].map(({ covariance }) =>
      Math.hypot(...form.loadings(covariance[b]).values),
    );
    const isLarge = Math.abs(to - from) > NOTABLE_CHANGE * Math.max(from, evidence.scale);
    return { name: `the sd within "${evidence.design.random[b].group}"`, from, to, shift: 0, isLarge };
  });
  const statistic = Math.max(0, ...coefficients.map(({ shift }) => shift));
  const worst = [...coefficients.toSorted((a, b) => b.shift - a.shift), ...sds].find(({ isLarge }) => isLarge);
  const message = worst
    ? `Laplace's approximation is poor here: quadrature moves ${worst.name} from ${rounded(worst.from)} to ${rounded(worst.to)}. Use likelihood: "quadrature".`
    : `Quadrature would move no coefficient by more than ${rounded(statistic)} standard errors.`;
  return Number.isFinite(statistic)
    ? {
        code: "laplace-bias",
        statistic,
        p: null,
        flagged: worst !== undefined,
        message,
        ...(worst && { remedies: [{ options: { likelihood: "quadrature" } }] }),
      }
    : null;
}
