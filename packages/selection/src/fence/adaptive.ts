// The adaptive fence (Jiang, Nguyen and Rao 2009): the width is the one at which a bootstrap agrees with itself.
import { createRandom, indices, type Random, warning } from "@glmm-select/core";
import type { Design, Term } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import type { Outcome } from "../outcome.js";
import type { Plan } from "../plan.js";
import { type Fitted, Search } from "../search.js";
import { FIXED, requireIndependence, type Space } from "../space/space.js";
import { withObservations } from "../space/subset.js";
import { fenceChoice, likeliest } from "./fence.js";
import { dimensionOf, fitListed, listSupports } from "./listed.js";
import { drawResponse } from "./sampling.js";

const NOISE = "(noise)";
const WIDTHS = 101;

/** One more candidate that is pure noise, so that the largest model is never the right one. */
export function withNoiseTerm(design: Design, { options }: Plan): Design {
  if (options.among) return design;
  const random = createRandom(options.seed ?? 0, "noise");
  const values = Float64Array.from(design.rows, () => random.normal());
  const columns = [{ name: NOISE, position: 0, values }];
  const noise: Term = { label: NOISE, variables: [NOISE], contrasts: [false], plain: true, factors: [], columns };
  return { ...design, fixed: [...design.fixed, noise] };
}

/** The log-likelihoods of `fits` on data sets drawn from `truth`. A data set on which a fit fails is left out. */
function simulateLogLiks(search: Search, truth: Fitted, fits: readonly Fitted[], random: Random): number[][] {
  const { space } = search;
  const { replicates = 200 } = space.plan.options;
  const simulated = indices(replicates).map((k) => {
    space.plan.settings.report("fence", k, replicates);
    return withWorkspace(() => {
      const y = drawResponse(space, truth, random);
      const again = new Search(withObservations(space, { ...space.rows.response.observations, y }));
      return fits.map((fitted) => again.refit(fitted.support, fitted).logLik);
    });
  });
  return simulated.filter((logLiks) => logLiks.every(Number.isFinite));
}

interface Vote {
  readonly width: number;
  readonly model: number;
  readonly share: number;
}

function vote(choices: readonly number[], width: number): Vote {
  const counts = new Map<number, number>();
  for (const model of choices) counts.set(model, (counts.get(model) ?? 0) + 1);
  const [model, count] = [...counts].reduce((a, b) => (b[1] > a[1] ? b : a), [-1, 0]);
  return { width, model, share: count / choices.length };
}

/** Of each run of widths that one eligible model wins, the peak. The first with a majority is taken, or else the highest. */
function choosePeak(votes: readonly Vote[], isEligible: (model: number) => boolean): Vote | undefined {
  const peaks: Vote[] = [];
  for (const [k, current] of votes.entries()) {
    if (current.model !== votes[k - 1]?.model) peaks.push(current);
    else if (current.share > peaks[peaks.length - 1].share) peaks[peaks.length - 1] = current;
  }
  const eligible = peaks.filter(({ model }) => isEligible(model));
  return eligible.find(({ share }) => share >= 0.5) ?? eligible.toSorted((a, b) => b.share - a.share)[0];
}

export function searchAdaptiveFence(space: Space): Outcome {
  requireIndependence(space, "The fence");
  const { seed = 0, replicates = 200 } = space.plan.options;
  const random = createRandom(seed, "fence");
  const search = new Search(space);
  const fits = fitListed(search, listSupports(search)).filter(({ logLik }) => Number.isFinite(logLik));
  const dimensions = fits.map(({ support }) => dimensionOf(search, support));
  const [smallest, best] = [fits[0], likeliest(fits)];
  const isReal = ({ support }: Fitted): boolean =>
    support.members.every((id) => space.candidates[id].block !== FIXED || space.candidates[id].label !== NOISE);
  const outcome = (chosen: Fitted, fence: Outcome["fence"], warnings: Outcome["warnings"] = []): Outcome => ({
    search,
    chosen,
    score: chosen.score,
    path: [],
    step: null,
    fence,
    warnings,
  });

  const widest = best.logLik - smallest.logLik;
  const nullGaps = simulateLogLiks(search, smallest, [smallest, best], random).map(([small, large]) => large - small);
  if (nullGaps.filter((gap) => gap >= widest).length >= 0.05 * nullGaps.length) {
    return outcome(smallest, { width: widest, tested: [], stability: [], failed: replicates - nullGaps.length });
  }

  const choiceOn = (logLiks: readonly number[], width: number): number => {
    const top = Math.max(...logLiks);
    return fenceChoice(dimensions, logLiks, (k) => top - logLiks[k] <= width);
  };
  const simulated = simulateLogLiks(search, best, fits, random);
  const votes = indices(WIDTHS).map((k) => {
    const width = (k * (Math.ceil(widest) + 1)) / (WIDTHS - 1);
    return vote(
      simulated.map((logLiks) => choiceOn(logLiks, width)),
      width,
    );
  });
  const peak = choosePeak(votes, (k) => k > 0 && fits[k] !== best && isReal(fits[k]));
  const stability = votes.map(({ width, share, model }) => ({
    width,
    share,
    formula: model < 0 ? "" : search.write(fits[model].support),
  }));
  const record = { width: peak?.width ?? 0, tested: [], stability, failed: replicates - simulated.length };
  if (peak) {
    const observed = fits.map((fitted) => (isReal(fitted) ? fitted.logLik : -Infinity));
    const limit = Math.max(peak.width, best.logLik - Math.max(...observed));
    return outcome(fits[fenceChoice(dimensions, observed, (k) => best.logLik - observed[k] <= limit)], record);
  }
  const message =
    "No width of the fence gave a stable model between the smallest and the best-fitting, so the best-fitting is returned.";
  return outcome(likeliest(fits.filter(isReal)), record, [warning("unstable-fence", message)]);
}
