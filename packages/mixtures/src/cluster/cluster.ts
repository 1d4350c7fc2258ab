// Clusters of subjects from several longitudinal markers of mixed type.

import { checkOptions, createRandom, GlmmError, type OptionsOf, refuseUnknownOptions, sum } from "@glmm-select/core";
import { isLogConcaveCount, traitsOf } from "@glmm-select/families";
import { type Data, toTable } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, type FitOptions, resolveSettings } from "@glmm-select/model";
import { CLUSTER_OPTIONS } from "../options.js";
import { classCounts, seedOf } from "../subjects.js";
import { Chain, type Draw } from "./chain.js";
import { relabel } from "./draws.js";
import { studyOf } from "./markers.js";
import { optimismOf } from "./optimism.js";
import { withPosterior } from "./posterior.js";
import { type ClusterCount, type Clustering, clusteringOf } from "./result.js";
import { Subjects } from "./subjects.js";

/** "family: formula", a formula alone for a Gaussian marker, or the formula with these options of `fit`. */
export type MarkerSpecification =
  string | ({ readonly formula: string } & Pick<FitOptions, "family" | "link" | "weights">);

/** The options of `cluster`: how many clusters to look for, and how long to sample. */
export interface ClusterOptions extends OptionsOf<typeof CLUSTER_OPTIONS> {}

/** For classifying new subjects. */
const KEPT_DRAWS = 400;
const USUAL_CLUSTERS = 3;
/** Relabelling tries every order. */
const MOST_CLUSTERS = 6;
/** Subjects times clusters times draws. */
const MOST_PROBABILITIES = 2e8;

function readMarker(marker: MarkerSpecification): Exclude<MarkerSpecification, string> {
  if (typeof marker === "string") {
    const [, family, formula] = /^(?:\s*([a-z-]+)\s*:(?=[^~]*~))?(.*)$/is.exec(marker) ?? [];
    return { family, formula: formula.trim() };
  }
  if (typeof marker?.formula !== "string") {
    throw new GlmmError("invalid-option", "A marker has no formula.", 'Write "poisson: y ~ time + (time | id)".');
  }
  refuseUnknownOptions("A marker", marker, ["formula", "family", "link", "weights"]);
  return marker;
}

/** Sorts subjects into clusters by all their markers together, with a Gibbs sampler. */
export function cluster(markers: readonly MarkerSpecification[], data: Data, options: ClusterOptions = {}): Clustering {
  checkOptions("cluster", options, CLUSTER_OPTIONS);
  const { components = "auto", draws = 1000, burnIn = 1000, thin = 10, onProgress, signal } = options;
  const [counts, seed] = [classCounts(components, USUAL_CLUSTERS, MOST_CLUSTERS), seedOf(options.seed)];
  if (!Array.isArray(markers) || markers.length === 0) {
    throw new GlmmError(
      "invalid-option",
      "cluster needs a list of markers.",
      'Give ["gaussian: y ~ time + (time | id)"].',
    );
  }
  const table = toTable(data);
  const parts = markers.map(readMarker).map(({ formula, ...own }) => {
    const settings = resolveSettings({ ...own, onProgress, signal });
    const { name, link, normal } = settings.family;

    if (normal?.knownSigma !== null && !isLogConcaveCount(traitsOf(settings.family))) {
      const hint = "Use gaussian, poisson, or binomial with the logit, probit or cloglog link.";
      throw new GlmmError("unsupported", `A marker cannot be ${name} with the ${link} link.`, hint);
    }
    const weights = typeof own.weights === "string" ? own.weights : own.weights !== undefined;
    return { design: designFor(formula, table, own), settings, weights };
  });
  const responses = parts.map(({ design }) => design.response.name);
  const repeated = responses.find((name, r) => responses.indexOf(name) < r);
  if (repeated)
    throw new GlmmError("invalid-option", `Two markers have the response "${repeated}".`, "Keep one of them.");
  const { report } = parts[0].settings;

  return withWorkspace(() => {
    const study = studyOf(parts);
    const [subjects, most] = [new Subjects(study.markers), Math.max(...counts)];
    if (subjects.count < 2 * most) {
      throw new GlmmError(
        "empty-class",
        `${subjects.count} subjects are too few for ${most} clusters.`,
        "Ask for fewer components.",
      );
    }
    if (2 * draws * subjects.count * most > MOST_PROBABILITIES) {
      throw new GlmmError(
        "too-large",
        `${draws} draws for ${subjects.count} subjects do not fit in memory.`,
        "Lower draws, and raise thin.",
      );
    }
    const sweeps = burnIn + draws * thin;
    const comparison: ClusterCount[] = [];
    let best: { row: ClusterCount; draws: Draw[]; acceptance: number } | null = null;
    for (const count of counts) {
      const chains = [0, 1].map((c) => new Chain(study, subjects, count, createRandom(seed, `cluster/${count}/${c}`)));
      const runs = chains.map((chain, c) =>
        chain.run({ burnIn, draws, thin }, (done) =>
          report(`sampling with K = ${count}`, c * sweeps + done, 2 * sweeps),
        ),
      );
      const random = createRandom(seed, `cluster/${count}/optimism`);
      const { optimism, se } = optimismOf(subjects, runs, random, (done) =>
        report(`deviance with K = ${count}`, done, draws),
      );
      const deviance = sum(runs.flat().map((draw) => draw.deviance)) / (2 * draws);
      const row = { components: count, deviance, ped: deviance + optimism, pedSe: se };
      if (!Number.isFinite(row.ped)) continue;
      comparison.push(row);
      if (!best || row.ped < best.row.ped)
        best = { row, draws: runs.flat(), acceptance: (chains[0].acceptance + chains[1].acceptance) / 2 };
    }
    if (!best)
      throw new GlmmError(
        "empty-class",
        "The sampler broke down: a cluster lost its variance.",
        "Ask for fewer components or random effects.",
      );
    const all = relabel(best.draws);
    const gap = Math.ceil(all.length / KEPT_DRAWS);
    return withPosterior(clusteringOf(study, all, best.acceptance, best.row, comparison), {
      markers: study.markers.map(({ model, transform }, r) => ({ model, transform, weights: parts[r].weights })),
      draws: all.flatMap(({ weights, normals, alphas, families }, s) =>
        s % gap === 0 ? { weights, normals, alphas, families } : [],
      ),
    });
  });
}
