import type { Outcome } from "../outcome.js";
import { bestOf } from "../path/walk.js";
import { type Fitted, Search } from "../search.js";
import { requireIndependence, type Space } from "../space/space.js";
import { dimensionOf, fitListed, listSupports } from "./listed.js";
import { createSpread } from "./spread.js";

/** The position of the likeliest of the smallest models that are inside. `dimensions` ascend, and one model is inside. */
export function fenceChoice(
  dimensions: readonly number[],
  logLiks: readonly number[],
  isInside: (k: number) => boolean,
): number {
  let chosen = -1;
  for (let k = 0; k < dimensions.length && (chosen < 0 || dimensions[k] === dimensions[chosen]); k++) {
    if ((chosen < 0 || logLiks[k] > logLiks[chosen] + 1e-8) && isInside(k)) chosen = k;
  }
  return chosen;
}

export function likeliest(fits: readonly Fitted[]): Fitted {
  return fits.reduce((best, fitted) => (fitted.logLik > best.logLik ? fitted : best));
}

/** The model of least criterion among all that are listed. */
export function searchAll(space: Space): Outcome {
  const search = new Search(space);
  const chosen = bestOf(fitListed(search, listSupports(search)));
  return { search, chosen, score: chosen.score, path: [], step: null };
}

/** The smallest model whose log-likelihood is within `fenceWidth` standard errors of the best one's. */
export function searchFence(space: Space): Outcome {
  requireIndependence(space, "The fence");
  const { fenceWidth: width = 1 } = space.plan.options;
  const search = new Search(space);
  const fits = fitListed(search, listSupports(search));
  const best = likeliest(fits);
  const spreadOf = createSpread(space, best);
  const spreads = new Map<Fitted, number>();
  const isInside = (k: number): boolean => {
    if (!Number.isFinite(fits[k].logLik)) return false;
    spreads.set(fits[k], spreadOf(fits[k]));
    return best.logLik - fits[k].logLik <= width * (spreads.get(fits[k]) ?? 0);
  };
  const dimensions = fits.map(({ support }) => dimensionOf(search, support));
  const chosen =
    fits[
      fenceChoice(
        dimensions,
        fits.map(({ logLik }) => logLik),
        isInside,
      )
    ];
  const tested = [...spreads].map(([{ support, logLik }, se]) => ({
    formula: search.write(support),
    gap: best.logLik - logLik,
    se,
  }));
  return {
    search,
    chosen,
    score: chosen.score,
    path: [],
    step: null,
    fence: { width, tested, stability: [], failed: 0 },
  };
}
