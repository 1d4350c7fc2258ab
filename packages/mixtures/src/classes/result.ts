// A fit of latent classes as a model: each class by itself, and the population that they make together.

import { indices, sum, type Warning, warning } from "@glmm-select/core";
import { columnsOf, recipeOf, type Term } from "@glmm-select/formula";
import { inverseInformation, type Mixture } from "@glmm-select/likelihoods";
import {
  at,
  Cholesky,
  type Dense,
  dense,
  fromRows,
  outerProduct,
  product,
  submatrix,
  toRows,
} from "@glmm-select/linalg";
import {
  assembleModel,
  type BlockState,
  type ClassProbabilities,
  describeClasses,
  type FixedEffect,
  type Model,
  type Prepared,
  type RandomTerm,
  type Settings,
  spreadOf,
  stateOf,
  withColumns,
  withState,
} from "@glmm-select/model";
import { membershipOf } from "../subjects.js";
import { parameterCount } from "./choose.js";
import { ClassesObjective, type ClassFit, columnOf, startsOf } from "./mixture-objective.js";

/** One subgroup of subjects, with its own linear mixed model. */
export interface LatentClass {
  /** Its share of the population. The weights sum to 1. */
  readonly weight: number;
  /** Its own terms, which after `select` can differ between classes. */
  readonly formula: string;
  /** The coefficients within this class. */
  readonly fixed: readonly FixedEffect[];
  /** The spread of the random effects within this class. Empty if it kept none. */
  readonly random: readonly RandomTerm[];
  /** The residual sd within this class. */
  readonly sigma: number;
  /** After `select`: the level of the penalty that led to these terms. */
  readonly lambda?: number;
}

/** One number of classes that was tried. The figures are null if every start ended in a degenerate class. */
export interface ClassCount {
  /** The number of classes. */
  readonly components: number;
  /** The parameters of all the classes, and their weights. */
  readonly df: number | null;
  /** At the best maximum that the starts found. */
  readonly logLik: number | null;
  /** -2 logLik + 2 df */
  readonly aic: number | null;
  /** -2 logLik + df log(rows) */
  readonly bic: number | null;
}

/** Its `fixed` and `sigma`² are averages over the classes, and its `random` the whole spread of the subjects' coefficients. */
export interface LatentClassModel extends Model {
  /** By falling weight. */
  readonly components: readonly LatentClass[];
  /** Each subject's posterior probability of each class, and its likeliest one. */
  readonly membership: ClassProbabilities;
  /** The fit of each number of classes that was tried. */
  readonly comparison: readonly ClassCount[];
}

/** Fewer subjects than this make a class doubtful. */
const SMALL_CLASS = 5;

export function countOf(components: number, fit: ClassFit | undefined): ClassCount {
  if (!fit) return { components, df: null, logLik: null, aic: null, bic: null };
  const [df, { logLik }] = [parameterCount(fit), fit];
  return {
    components,
    df,
    logLik,
    aic: 2 * (df - logLik),
    bic: Math.log(fit.classes[0].panel.y.length) * df - 2 * logLik,
  };
}

/** The inverse of the observed information of all the parameters, so that uncertain membership is counted. */
function covarianceOf(fit: ClassFit): Dense | null {
  const inner = new ClassesObjective(fit.classes);
  const x = ClassesObjective.pack(fit);
  // The coefficients go first, since only a flat direction among them should cost the standard errors.
  const fixed = fit.classes.flatMap(({ panel }, k) => indices(panel.x.rows, inner.starts[k]));
  const order = [...fixed, ...indices(x.length).filter((j) => !fixed.includes(j))];
  const places = indices(x.length).map((j) => order.indexOf(j));
  const objective = {
    evaluate(moved: Float64Array, gradient: Float64Array): number {
      const own = new Float64Array(x.length);
      const value = inner.evaluate(
        Float64Array.from(places, (j) => moved[j]),
        own,
      );
      gradient.set(order.map((j) => own[j]));
      return value;
    },
    curvature: () => submatrix(inner.curvature(), order),
  };
  const [point, gradient] = [Float64Array.from(order, (j) => x[j]), new Float64Array(x.length)];
  const value = objective.evaluate(point, gradient);
  const inverse = inverseInformation(
    objective,
    { x: point, gradient, value, converged: true, iterations: 0 },
    fixed.length,
  );
  return inverse && submatrix(inverse, places);
}

function classModel(fit: ClassFit, k: number, prepared: Prepared, settings: Settings, vcov: Dense | null): Model {
  const [own, theta] = [fit.classes[k], fit.thetas[k]];
  const { beta, own: spread, logSigma } = own.unpack(theta);
  const estimate = {
    parameters: { fixed: beta, covariance: own.form ? [spread] : [], family: Float64Array.of(logSigma) },
    logLik: null,
    converged: true,
    iterations: fit.iterations,
    vcov,
    effects: own.form ? [own.effects(theta)] : [],
    rowScores: null,
    warnings: [],
  };
  return assembleModel({ ...prepared, design: { ...prepared.design, warnings: [] } }, estimate, settings, true);
}

/** The terms of `all` that have a column in `names`, with those columns. */
function termsNamed(all: readonly Term[], names: ReadonlySet<string>): Term[] {
  return withColumns(
    all,
    columnsOf(all).flatMap(({ name }, j) => (names.has(name) ? [j] : [])),
  );
}

/** A subject's coefficients on the columns `names`, less their mean, are a mixture of normals over the classes. */
function subjectBlock(
  { weights, posterior }: ClassFit,
  models: readonly Model[],
  names: readonly string[],
  means: Dense,
): BlockState & { mixture: Mixture } {
  const [q, m] = [names.length, posterior.rows];
  const parts = models.map((model) => {
    const places = names.map((name) => model.random[0]?.terms.indexOf(name) ?? -1);
    return { places, block: stateOf(model).blocks.at(0) };
  });
  const overClasses = (term: (k: number) => number): number => sum(indices(models.length).map(term));
  const loadings = parts.map(({ places, block }) =>
    dense(q, block?.loadings.columns ?? 1, (a, b) => (block && places[a] >= 0 ? at(block.loadings, places[a], b) : 0)),
  );
  const within = loadings.map((own) => outerProduct(own));
  const whole = dense(q, q, (a, b) =>
    overClasses((k) => weights[k] * (at(within[k], a, b) + at(means, k, a) * at(means, k, b))),
  );
  const own = parts.map(({ places, block }, k) =>
    dense(m, q, (i, a) => at(means, k, a) + (block && places[a] >= 0 ? at(block.modes, i, places[a]) : 0)),
  );
  const modes = dense(m, q, (i, a) => overClasses((k) => at(posterior, i, k) * at(own[k], i, a)));
  const covariances = dense(m, q * q, (i, entry) => {
    const [a, b] = [entry % q, Math.floor(entry / q)];
    let result = 0;
    for (const [k, { places, block }] of parts.entries()) {
      const inner =
        block && places[a] >= 0 && places[b] >= 0
          ? at(block.covariances, i, places[a] + places[b] * block.modes.columns)
          : 0;
      result +=
        at(posterior, i, k) * (inner + (at(own[k], i, a) - at(modes, i, a)) * (at(own[k], i, b) - at(modes, i, b)));
    }
    return result;
  });
  return {
    loadings: new Cholesky(whole).lower,
    modes,
    covariances,
    mixture: { masses: weights, means, loadings, posterior, df: 0, sigmas: models.map(({ sigma }) => sigma ?? 0) },
  };
}

function warningsAbout(fit: ClassFit, models: readonly Model[], lacksErrors: boolean): Warning[] {
  const doubts = models.flatMap(({ warnings }, k) => {
    const subjects = sum(columnOf(fit.posterior, k));
    const message = `It holds about ${subjects.toFixed(1)} subjects, and may only describe outliers.`;
    const own = [
      ...warnings,
      ...(subjects < SMALL_CLASS && models.length > 1 ? [warning("small-class", message)] : []),
    ];
    return own.map((doubt) => ({ ...doubt, message: `Class ${k + 1}: ${doubt.message}` }));
  });
  const odds = fit.weights.map((weight, k) => columnOf(fit.posterior, k).map((p) => p / weight));
  const isCopy = (own: Float64Array, k: number): boolean =>
    odds.slice(0, k).some((other) => other.every((value, i) => Math.abs(value - own[i]) < 0.01));
  if (odds.some(isCopy))
    doubts.push(
      warning("weakly-identified", "Two classes coincide, so their weights are arbitrary. Ask for fewer components."),
    );
  if (!fit.converged)
    doubts.push(
      warning("not-converged", `The fit did not converge in ${fit.iterations} iterations. Try fewer classes.`),
    );
  if (lacksErrors)
    doubts.push(
      warning(
        "no-standard-errors",
        "The information matrix is not positive definite, so there are no standard errors.",
      ),
    );
  return doubts;
}

export interface Findings {
  readonly fit: ClassFit;
  /** The model with every term, and each class's own. */
  readonly whole: Prepared;
  readonly parts: readonly Prepared[];
  /** After a selection, the terms that any class kept. */
  readonly formula?: string;
  readonly lambdas?: readonly number[];
  readonly isPenalized: boolean;
  readonly comparison: readonly ClassCount[];
  readonly diagnostics: Readonly<Record<string, number>>;
  readonly warnings: readonly Warning[];
}

export function latentClassModel(findings: Findings, settings: Settings): LatentClassModel {
  const { fit, whole, parts, lambdas, isPenalized, comparison, diagnostics } = findings;
  const [{ design }, { weights }] = [whole, fit];
  const [block] = design.random;
  const starts = startsOf(fit.classes);
  const packed = isPenalized ? null : covarianceOf(fit);
  const models = parts.map((prepared, k) =>
    classModel(fit, k, prepared, settings, packed && submatrix(packed, indices(fit.classes[k].size, starts[k]))),
  );

  const fixedTerms = termsNamed(design.fixed, new Set(models.flatMap(({ fixed }) => fixed.map(({ term }) => term))));
  const fixedNames = columnsOf(fixedTerms).map(({ name }) => name);
  const randomOnly = models
    .flatMap(({ random }) => random[0]?.terms ?? [])
    .filter((name) => !fixedNames.includes(name));
  const terms = [...fixedTerms, ...termsNamed(block.terms, new Set(randomOnly))];
  const names = columnsOf(terms).map(({ name }) => name);
  const byClass = fromRows(
    models.map(({ fixed }) => names.map((name) => fixed.find(({ term }) => term === name)?.estimate ?? 0)),
  );
  const average = names.map((_, j) => sum(weights.map((weight, k) => weight * at(byClass, k, j))));
  const means = dense(weights.length, names.length, (k, j) => at(byClass, k, j) - average[j]);

  const slopeOf = (j: number, i: number): number => {
    const k = starts.findLastIndex((first) => first <= i);
    if (k === weights.length) return weights[i - starts[k] + 1] * at(means, i - starts[k] + 1, j);
    const [row, { fixedTransform }] = [models[k].fixed.findIndex(({ term }) => term === names[j]), parts[k]];
    return row >= 0 && i - starts[k] < fixedTransform.columns ? weights[k] * at(fixedTransform, row, i - starts[k]) : 0;
  };
  const jacobian = packed && dense(fixedNames.length, packed.rows, slopeOf);
  const vcov = packed && jacobian && outerProduct(product(jacobian, packed), jacobian);
  const subjects = subjectBlock(fit, models, names, means);
  const { df, logLik, aic, bic } = countOf(weights.length, fit);
  const pooled = Math.sqrt(sum(models.map(({ sigma }, k) => weights[k] * Number(sigma) ** 2)));
  const fields: LatentClassModel = {
    ...models[0],
    formula: findings.formula ?? design.formula,
    likelihood: "latent-classes",
    converged: fit.converged,
    groups: { [block.group]: block.levels.length },
    df: df ?? 0,
    logLik,
    aic,
    bic,
    sigma: pooled,
    fixed: fixedNames.map((term, j) => ({ term, estimate: average[j], se: vcov && Math.sqrt(at(vcov, j, j)) })),
    vcov: vcov && toRows(vcov),
    random: [{ group: block.group, terms: names, ...spreadOf(subjects.loadings) }],
    components: models.map(({ formula, fixed, random, sigma }, k) => ({
      weight: weights[k],
      formula,
      fixed,
      random,
      sigma: sigma ?? 0,
      ...(lambdas && { lambda: lambdas[k] }),
    })),
    classes: describeClasses(subjects.mixture),
    membership: membershipOf(block, fit.posterior),
    comparison,
    diagnostics,
    warnings: [...design.warnings, ...findings.warnings, ...warningsAbout(fit, models, !packed && !isPenalized)],
  };
  const population = { ...design, fixed: fixedTerms, random: [{ ...block, terms }] };
  return withState(fields, {
    ...stateOf(models[0]),
    familyParameters: Float64Array.of(Math.log(pooled)),
    recipe: recipeOf(population),
    coefficients: Float64Array.from(average.slice(0, fixedNames.length)),
    blocks: [subjects],
    // The averages are the maximum of no one model's likelihood.
    origin: { design: population, settings, estimate: null },
  });
}
