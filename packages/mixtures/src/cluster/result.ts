import { indices, sum, type Warning, warning } from "@glmm-select/core";
import { gaussHermite } from "@glmm-select/likelihoods";
import { apply, at, Cholesky, type Dense, dense, sandwich, submatrix } from "@glmm-select/linalg";
import type { ClassProbabilities } from "@glmm-select/model";
import { membershipOf } from "../subjects.js";
import type { Draw } from "./chain.js";
import { meanAndVariance, meanProbabilities, mixingOf, shortestInterval } from "./draws.js";
import type { Marker, Study } from "./markers.js";

/** A posterior mean and sd, its 95% highest-density interval, and how well the chains mixed on it. */
export interface PosteriorMean {
  /** The mean of the draws. */
  readonly estimate: number;
  /** The sd of the draws, and not the Monte Carlo error of their mean. */
  readonly se: number;
  /** Where the shortest interval that holds 95% of the draws starts. */
  readonly lower: number;
  /** Where that interval ends. */
  readonly upper: number;
  /** The split R-hat. It is near 1 where the chains agree, and doubtful from 1.1. */
  readonly rhat: number;
  /** How many independent draws these are worth. */
  readonly effectiveSize: number;
}

/** One subgroup of subjects, described by the distribution of their random effects. */
export interface Cluster {
  /** The posterior mean of its share of the population. */
  readonly weight: number;
  /** The posterior sd of that share. */
  readonly weightSe: number;
  /** The subjects for whom it is the likeliest. */
  readonly size: number;
  /** Each random effect's mean in the cluster, and its `sd` among the cluster's subjects. */
  readonly effects: readonly (PosteriorMean & {
    readonly marker: string;
    readonly term: string;
    readonly sd: number;
  })[];
  /** Among the random effects within the cluster, in the order of `effects`. */
  readonly correlation: readonly (readonly number[])[];
  /** Each marker's mean response, averaged over the random effects and over the rows in bins of `axis`. */
  readonly curves: readonly {
    readonly marker: string;
    readonly axis: string;
    readonly x: readonly number[];
    readonly mean: readonly number[];
  }[];
}

/** The penalized expected deviance of one number of clusters. */
export interface ClusterCount {
  /** The number of clusters. */
  readonly components: number;
  /** The posterior mean of -2 logLik. */
  readonly deviance: number;
  /** The deviance plus a penalty for complexity. Less is better. */
  readonly ped: number;
  /** The Monte Carlo error of that penalty. */
  readonly pedSe: number;
}

/** The result of `cluster`. It is not a `Model`: use `summary`, `classify` and `saveClustering` on it. */
export interface Clustering {
  /** Each response's model, with the parameters that all clusters share. */
  readonly markers: readonly {
    readonly response: string;
    readonly formula: string;
    readonly family: string;
    readonly link: string;
    readonly nobs: number;
    /** The coefficients that all clusters share. */
    readonly fixed: readonly (PosteriorMean & { readonly term: string })[];
    readonly sigma: PosteriorMean | null;
  }[];
  /** By falling weight. */
  readonly components: readonly Cluster[];
  /** Each subject's probability of each cluster, its likeliest one, and how sure that is. */
  readonly membership: ClassProbabilities & {
    /** For each subject, the 95% interval of the probability of its likeliest cluster. */
    readonly intervals: readonly (readonly [number, number])[];
    /** Whether that interval reaches down to one half. */
    readonly uncertain: readonly boolean[];
  };
  /** The posterior mean of -2 logLik, at the chosen number of clusters. */
  readonly deviance: number;
  /** The penalized expected deviance, by which that number is chosen. */
  readonly ped: number;
  /** Those two figures for each number of clusters that was tried. */
  readonly comparison: readonly ClusterCount[];
  /** Whether every R-hat is below 1.1, and every effective size at least 20. */
  readonly converged: boolean;
  /** The draws of both chains together, the worst R-hat and effective size, and the acceptance rate. */
  readonly diagnostics: {
    readonly draws: number;
    readonly maxRhat: number;
    readonly minEffectiveSize: number;
    readonly acceptance: number;
  };
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

const MOST_RHAT = 1.1;
const LEAST_EFFECTIVE_SIZE = 20;
const MOST_BINS = 12;

const meanOf = (values: readonly number[]): number => sum(values) / values.length;

function posteriorOf(values: readonly number[]): PosteriorMean {
  const [[estimate, variance], [lower, upper]] = [meanAndVariance(values), shortestInterval(values)];
  return { estimate, se: Math.sqrt(variance), lower, upper, ...mixingOf(values) };
}

/** The rows in bins of about equal size along the axis. Equal values stay together. */
function binsOf(values: Float64Array): number[][] {
  const bins: number[][] = [];
  const rows = indices(values.length).sort((a, b) => values[a] - values[b]);
  const least = new Set(values).size <= 2 * MOST_BINS ? 1 : rows.length / MOST_BINS;
  for (const [k, row] of rows.entries()) {
    const last = bins.at(-1);
    if (last && (last.length < least || values[row] === values[rows[k - 1]] || rows.length - k < least / 2))
      last.push(row);
    else bins.push([row]);
  }
  return bins;
}

function curveOf(
  marker: Marker,
  alpha: readonly number[],
  mean: readonly number[],
  covariance: Dense,
): Cluster["curves"] {
  const { axis, problem, design, start } = marker;
  if (!axis) return [];
  const {
    x,
    offset,
    family,
    blocks: [{ z }],
  } = problem;
  const { nodes, logWeights } = gaussHermite(25);
  const meanAt = (i: number): number => {
    const own = mean.map((_, a) => z.values[i + a * z.rows]);
    const centre = sum([
      offset?.values[i] ?? 0,
      ...alpha.map((value, j) => value * x.values[i + j * x.rows]),
      ...own.map((value, a) => value * mean[a]),
    ]);
    const sd = Math.sqrt(sum(own.flatMap((left, a) => own.map((right, b) => left * at(covariance, a, b) * right))));
    return Math.min(
      Number.MAX_VALUE / x.rows,
      sum(nodes.map((node, g) => Math.exp(logWeights[g]) * family.mean(centre + sd * node, start.family))),
    );
  };
  const bins = binsOf(axis.values);
  const along = bins.map((rows) => meanOf(rows.map((i) => axis.values[i])));
  return [
    { marker: design.response.name, axis: axis.name, x: along, mean: bins.map((rows) => meanOf(rows.map(meanAt))) },
  ];
}

/** One marker's effects in cluster k, and then its shared coefficients, in the data's units. */
function inDataUnits(marker: Marker, r: number, { normals, alphas }: Draw, k: number): Float64Array {
  const { first, effects, centre, transform } = marker;
  const own = [...normals[k].mean.subarray(first, first + effects.length), ...alphas[r]];
  return apply(transform, own).map((value, j) => value + centre[j]);
}

/** The posterior means of the sds and of the correlations. */
function meanSpread(covariances: readonly Dense[]): { sd: number[]; correlation: number[][] } {
  const sd = indices(covariances[0].rows).map((a) => meanOf(covariances.map((own) => Math.sqrt(at(own, a, a)))));
  const correlation = sd.map((_, a) =>
    sd.map((_, b) =>
      a === b ? 1 : meanOf(covariances.map((own) => at(own, a, b) / Math.sqrt(at(own, a, a) * at(own, b, b)) || 0)),
    ),
  );
  return { sd, correlation };
}

function clusterOf({ markers }: Study, draws: readonly Draw[], k: number, size: number): Cluster {
  const effects = markers.flatMap((marker, r) => {
    const values = draws.map((draw) => inDataUnits(marker, r, draw, k));
    return marker.effects.map((term, a) => ({ marker, term, a, values: values.map((own) => own[a]) }));
  });
  const d = effects.length;
  const covariances = draws.map(({ normals }) =>
    new Cholesky({ rows: d, columns: d, values: normals[k].precision }, 0).inverse(),
  );
  const transform = dense(d, d, (i, j) =>
    effects[i].marker === effects[j].marker ? at(effects[i].marker.transform, effects[i].a, effects[j].a) : 0,
  );
  const { sd, correlation } = meanSpread(covariances.map((own) => sandwich(transform, own)));
  const standard = meanSpread(covariances);
  const covariance = dense(d, d, (a, b) => standard.sd[a] * standard.sd[b] * standard.correlation[a][b]);
  const means = indices(d).map((a) => draws.map(({ normals }) => normals[k].mean[a]));
  const [weight, variance] = meanAndVariance(draws.map(({ weights }) => weights[k]));
  return {
    weight,
    weightSe: Math.sqrt(variance),
    size,
    effects: effects.map(({ marker, term, values }, j) => ({
      marker: marker.design.response.name,
      term,
      ...posteriorOf(values),
      sd: sd[j],
    })),
    correlation,
    curves: markers.flatMap((marker, r) => {
      const own = indices(marker.effects.length, marker.first);
      const alpha = marker.coefficients.map((_, j) => meanOf(draws.map(({ alphas }) => alphas[r][j])));
      return curveOf(
        marker,
        alpha,
        own.map((a) => meanOf(means[a])),
        submatrix(covariance, own),
      );
    }),
  };
}

/** Each subject's mean probabilities over the draws, and how sure its likeliest cluster is. */
export function uncertainMembership(
  subjects: Pick<Study, "group" | "levels">,
  draws: readonly Pick<Draw, "probabilities">[],
): Clustering["membership"] {
  const [n, values] = [subjects.levels.length, meanProbabilities(draws)];
  const membership = membershipOf(subjects, { rows: n, columns: values.length / n, values });
  const intervals = membership.likeliest.map((k, i) =>
    shortestInterval(draws.map(({ probabilities }) => probabilities[i + k * n])),
  );
  return { ...membership, intervals, uncertain: intervals.map(([lower]) => lower <= 0.5) };
}

/** `draws` are two chains end to end, relabelled. */
export function clusteringOf(
  study: Study,
  draws: readonly Draw[],
  acceptance: number,
  chosen: ClusterCount,
  comparison: readonly ClusterCount[],
): Clustering {
  const [count, membership] = [chosen.components, uncertainMembership(study, draws)];
  const components = indices(count).map((k) =>
    clusterOf(study, draws, k, membership.likeliest.filter((own) => own === k).length),
  );
  const markers = study.markers.map(({ design, problem, coefficients, effects }, r) => ({
    response: design.response.name,
    formula: design.formula,
    family: problem.family.name,
    link: problem.family.link,
    nobs: problem.x.rows,
    fixed: coefficients.map((term, j) => ({
      term,
      ...posteriorOf(draws.map((draw) => inDataUnits(study.markers[r], r, draw, 0)[effects.length + j])),
    })),
    sigma: problem.family.normal ? posteriorOf(draws.map(({ families }) => Math.exp(families[r][0]))) : null,
  }));

  const watched = [
    mixingOf(draws.map(({ deviance }) => deviance)),
    ...indices(count - 1).map((k) => mixingOf(draws.map(({ weights }) => weights[k]))),
    // On the sampler's own scale, where the verdict does not depend on a covariate's origin.
    ...indices(count).flatMap((k) =>
      indices(study.start.columns).map((a) => mixingOf(draws.map(({ normals }) => normals[k].mean[a]))),
    ),
    ...markers.flatMap(({ fixed, sigma }) => [...fixed, ...(sigma ? [sigma] : [])]),
  ];
  const maxRhat = Math.max(...watched.map(({ rhat }) => rhat));
  const minEffectiveSize = Math.min(...watched.map(({ effectiveSize }) => effectiveSize));
  const converged = maxRhat < MOST_RHAT && minEffectiveSize >= LEAST_EFFECTIVE_SIZE;
  const warnings = study.markers.flatMap((marker) => marker.warnings);
  if (!converged) {
    const message = `The chains have not mixed: R-hat reaches ${maxRhat.toFixed(2)}, and the least effective size is ${minEffectiveSize.toFixed(0)}. Raise thin and burnIn, or ask for fewer components.`;
    warnings.push(warning("not-converged", message));
  }
  for (const k of indices(count)) {
    const share = meanOf(draws.map(({ sizes }) => Number(sizes[k] < 2)));
    if (share < 0.05 && components[k].size > 0) continue;
    const message = `Cluster ${k + 1} is the likeliest for ${components[k].size} subjects, and has fewer than two in ${(100 * share).toFixed(0)}% of the draws. Its estimates lean on the prior: ask for fewer components.`;
    warnings.push(warning("small-class", message));
  }
  return {
    markers,
    components,
    membership,
    deviance: chosen.deviance,
    ped: chosen.ped,
    comparison,
    converged,
    diagnostics: { draws: draws.length, maxRhat, minEffectiveSize, acceptance },
    warnings,
  };
}
