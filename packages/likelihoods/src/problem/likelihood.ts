import type { Reporter, Warning } from "@glmm-select/core";
import type { Dense, Matrix } from "@glmm-select/linalg";
import type { BlockPenalty, Objective } from "@glmm-select/optimize";
import type { Parameters, Problem } from "./problem.js";

/** A log-likelihood as a function of the packed parameters. */
export interface MarginalObjective extends Objective {
  /** The derivative in each row's offset, at the point last evaluated. */
  readonly rowScores: Matrix;
}

/** What a caller asks of one fit. */
export interface EstimateRequest {
  /** Where to start, in place of the usual starting values. */
  readonly start?: Parameters;
  /** On the packed parameters. */
  readonly penalty?: BlockPenalty;
  /** The sd of a normal prior on the loadings and on every coefficient but the intercept. */
  readonly priorSd?: number;
  /** A step of a search: converge loosely, and leave out `vcov` and `effects`. */
  readonly rough?: boolean;
  /** The gain in log-likelihood at which a final fit stops, where each step is costly. */
  readonly tolerance?: number;
  /** Receives progress, and throws if the fit is cancelled. */
  readonly report?: Reporter;
  /** A method that climbs an objective may show it, alive and at the maximum, to save the caller another evaluation. */
  readonly inspect?: (objective: MarginalObjective, parameters: Parameters) => void;
}

/** The distribution of one block's effects given the data, with a row for each group. */
export interface BlockEffects {
  readonly modes: Dense;
  /** Entry (a, b) of each group's covariance, in column a + b size. */
  readonly covariances: Dense;
  /** For levels with a sparse precision Q: how many effects the data have determined, their number less tr(Q H^-1). */
  readonly determined?: number;
}

/** A distribution of the first block's effects, of mean zero, that is a mixture of points or of normals. */
export interface Mixture {
  readonly masses: readonly number[];
  /** A row for each class. */
  readonly means: Dense;
  /** L within each class, or null for mass points. */
  readonly loadings: readonly Dense[] | null;
  /** Each group's class probabilities given its data: a row for each group. */
  readonly posterior: Dense;
  /** Each class's residual sd, where they differ. */
  readonly sigmas?: readonly number[];
  /** Its free parameters, which replace those of the block's form. */
  readonly df: number;
}

/** It holds nothing from the workspace. */
export interface Estimate {
  /** At the maximum, on the problem's scale. */
  readonly parameters: Parameters;
  /** Without any penalty or prior. Null for a method that has no likelihood. */
  readonly logLik: number | null;
  /** Whether the optimizer met its tolerance. */
  readonly converged: boolean;
  /** The optimizer's steps. */
  readonly iterations: number;
  /** The covariance of the packed parameters, or of the fixed effects alone. */
  readonly vcov: Dense | null;
  /** For each block. Null leaves them to be found when needed. */
  readonly effects: readonly BlockEffects[] | null;
  /** For a block with a flat prior: the covariance among its effects, and with the fixed ones. */
  readonly flatCovariances?: { readonly among: Dense; readonly withFixed: Dense };
  /** Present when there was a penalty: the derivative of the log-likelihood in each row's offset. */
  readonly rowScores: Float64Array | null;
  /** Combinations of the fixed columns along which the likelihood rises for ever, one to a column. */
  readonly divergent?: Dense;
  /** Likewise of the family's parameters, where they are the coefficients of a zero or a dispersion part. */
  readonly divergentInParts?: Dense;
  /** Where present, `parameters.covariance[0]` gives its overall covariance. */
  readonly mixture?: Mixture;
  /** Each packed parameter's Monte Carlo covariance, or the fixed effects' alone, for a method that draws. */
  readonly monteCarloVcov?: Dense;
  /** Figures of the method that do not depend on the columns' units, such as its nodes or draws. */
  readonly diagnostics?: Readonly<Record<string, number>>;
  /** What the method itself doubts. */
  readonly warnings: readonly Warning[];
}

/** What a likelihood supports. Each is false, or "normal", unless it is declared. */
export interface Capabilities {
  /** Whether it integrates over all the groups at once, as terms that relate them need. */
  readonly takesRelatedLevels?: boolean;
  /** Whether it takes random terms in a zero or a dispersion part, and correlated residuals. */
  readonly takesCoupledParts?: boolean;
  /** Whether it is Laplace's approximation: exact for a normal response, and the same function in every fit. */
  readonly isLaplace?: boolean;
  /** The distribution that it gives the random effects. */
  readonly effects?: "normal" | "points" | "smooth" | "none";
}

/** A way to integrate the random effects out and maximize what is left. */
export interface Likelihood {
  /** What a model reports as its `likelihood`. */
  readonly name: string;
  /** Whether it is a restricted likelihood. */
  readonly reml: boolean;
  /** Read them through `capabilitiesOf`. */
  readonly capabilities?: Capabilities;
  /** Whether its estimate depends on the fixed columns' origin. Those whose range includes zero are then not centred. */
  readonly keepsOrigin?: boolean;
  /** Fits the problem. */
  estimate(problem: Problem, request?: EstimateRequest): Estimate;
}

const UNDECLARED: Readonly<Record<string, Capabilities>> = {
  laplace: { isLaplace: true, takesRelatedLevels: true },
  pql: { takesRelatedLevels: true },
  mql: { takesRelatedLevels: true },
};

/** A likelihood that declares nothing is taken at its word: as the method whose name it bears. @internal */
export function capabilitiesOf({ name, capabilities }: Pick<Likelihood, "name" | "capabilities">): Capabilities {
  return capabilities ?? (Object.hasOwn(UNDECLARED, name) ? UNDECLARED[name] : {});
}
