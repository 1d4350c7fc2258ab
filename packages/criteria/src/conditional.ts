import { choose, GlmmError, sum } from "@glmm-select/core";
import { LaplaceObjective, type Parameters, type Problem } from "@glmm-select/likelihoods";
import { addGram, Cholesky, crossProduct, inner, Matrix, toDense, total, withWorkspace } from "@glmm-select/linalg";
import type { Criterion } from "./criterion.js";
import { steinDf } from "./stein.js";

/**
 * How the degrees of freedom are counted. "trace" adds the effects' effective number to the coefficients, "hat" is the
 * trace of the hat matrix, and "stein" also charges for estimating the covariances.
 */
export type ConditionalForm = "trace" | "hat" | "stein";

export interface ConditionalFit {
  /** Of the response given the conditional modes. */
  readonly logLik: number;
  /** The effective number of parameters, with the random effects counted as the form says. */
  readonly df: number;
  /** Each block's effective number of effects. */
  readonly effectiveDf: readonly number[];
}

/** tr(A H^-1 A'W), block by block. */
function effectiveDf({ system, modes }: LaplaceObjective): number[] {
  const inverseRows = system.likeColumns();
  system.solver.inverseRows(inverseRows);
  return system.blocks.map((_, b) => {
    const own = system.blockColumns(inverseRows, b);
    return inner(system.loaded(b), modes.weigh(own, own));
  });
}

/** What the trace form counts twice, as X and Z share it: tr((X'V^-1 X)^-1 U'U), with U = H^-1 A'W X. */
function sharedDf(objective: LaplaceObjective): number {
  const { x } = objective.problem;
  const effects = Matrix.zeros(objective.system.size, x.columns);
  const weighted = objective.marginalWeighted(effects);
  const inverse = new Cholesky(toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, weighted))).inverse();
  return sum(crossProduct(toDense(effects)).values.map((value, k) => value * inverse.values[k]));
}

/** The conditional log-likelihood and its degrees of freedom. `reml` says how the covariances were estimated. */
export function conditionalFit(
  problem: Problem,
  parameters: Parameters,
  form: ConditionalForm,
  reml = false,
): ConditionalFit {
  if (form !== "trace" && problem.blocks.some(({ grouping }) => grouping.prior)) {
    throw new GlmmError("unsupported", `The ${form} form does not work with known() terms.`, "Use the trace form.");
  }
  return withWorkspace(() => {
    const objective = LaplaceObjective.at(problem, parameters);
    const terms = Matrix.zeros(problem.x.rows, 4);
    problem.conditional.evaluate(terms, objective.modes.eta, parameters.family);
    const effective = effectiveDf(objective);
    const trace = problem.x.columns + sum(effective);
    const hat = (): number => trace - sharedDf(objective);
    const forms = { trace: () => trace, hat, stein: () => steinDf(objective, parameters, reml, hat()) };
    return {
      logLik: problem.conditional.constant + total(terms.column(0)),
      df: choose("form of the conditional AIC", form, forms)() + parameters.family.length,
      effectiveDf: effective,
    };
  });
}

/** The conditional AIC (Vaida and Blanchard 2005), which judges predictions within the groups that were observed. */
export function conditionalAicCriterion(form: ConditionalForm): Criterion {
  return {
    name: form === "trace" ? "caic" : `caic-${form}`,
    cost: ({ coefficients, familyDf }) => 2 * (coefficients + familyDf),
    deviance(problem, parameters) {
      const { logLik, df } = conditionalFit(problem, parameters, form);
      return 2 * (df - problem.x.columns - parameters.family.length - logLik);
    },
  };
}
