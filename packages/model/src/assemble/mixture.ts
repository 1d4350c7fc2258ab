import type { Mixture } from "@glmm-select/likelihoods";
import { type Dense, outerProduct, product, rowNorm, toRows } from "@glmm-select/linalg";
import type { MixtureClass, Model } from "../model.js";

/** The mixture of the effects T b. */
export function transformMixture(mixture: Mixture, transform: Dense): Mixture {
  const loadings = mixture.loadings?.map((own) => product(transform, own)) ?? null;
  return { ...mixture, means: outerProduct(mixture.means, transform), loadings };
}

/** @internal */
export function describeClasses({ masses, means, loadings }: Mixture): MixtureClass[] {
  return toRows(means).map((mean, c) => ({
    mass: masses[c],
    mean,
    sd: mean.map((_, j) => (loadings ? rowNorm(loadings[c], j) : 0)),
  }));
}

/** Whether a model's classes are the many normals of one smooth density, and so not classes of groups. @internal */
export function hasSmoothDensity({ classes = [] }: Pick<Model, "classes">): boolean {
  return classes.some(({ sd }) => sd.some((own) => own > 0));
}
