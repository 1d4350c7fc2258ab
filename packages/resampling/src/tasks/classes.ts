// The bootstrap of latent classes. Each refit searches afresh, and its classes are then matched to the original's.

import { indices, sum } from "@glmm-select/core";
import type { Interval } from "@glmm-select/inference";
import type { LatentClass, LatentClassModel } from "@glmm-select/mixtures";

type Parameter = Omit<Interval, "lower" | "upper">;

/** Each class's weight, coefficients, sds and residual sd, under names such as "class 2: Days". */
export function classParameters(components: readonly LatentClass[]): Parameter[] {
  return components.flatMap(({ weight, fixed, random, sigma }, k) => {
    const row = (
      effect: Parameter["effect"],
      name: string,
      estimate: number,
      group: string | null = null,
    ): Parameter => ({
      term: `class ${k + 1}: ${name}`,
      effect,
      group,
      estimate,
    });
    return [
      row("family", "weight", weight),
      ...fixed.map(({ term, estimate }) => row("fixed", term, estimate)),
      ...random.flatMap(({ group, terms, sd }) =>
        terms.map((term, j) => row("sd", `sd(${term} | ${group})`, sd[j], group)),
      ),
      row("family", "sigma", sigma),
    ];
  });
}

/** The classes of `again` in the order of the original's, the nearest pair first. */
export function matchClasses(original: LatentClassModel, again: LatentClassModel): LatentClass[] {
  const distance = (a: LatentClass, b: LatentClass): number =>
    sum(a.fixed.map(({ estimate, se }, j) => ((estimate - b.fixed[j].estimate) / (se || a.sigma)) ** 2)) +
    2 * a.weight * original.nobs * Math.log(a.sigma / b.sigma) ** 2;
  const pairs = original.components
    .flatMap((a, k) => again.components.map((b) => ({ k, b, distance: distance(a, b) })))
    .sort((first, second) => first.distance - second.distance);
  const matched = new Map<number, LatentClass>();
  for (const { k, b } of pairs) if (!matched.has(k) && ![...matched.values()].includes(b)) matched.set(k, b);
  return indices(matched.size).flatMap((k) => matched.get(k) ?? []);
}
