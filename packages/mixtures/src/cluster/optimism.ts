// Plummer's (2008) penalty for using the data twice, from data simulated under paired draws of two chains.
import { type Random, sum } from "@glmm-select/core";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import { type Draw, drawNormal } from "./chain.js";
import { type Marker, withResponses } from "./markers.js";
import { Subjects } from "./subjects.js";

/** l(y | own) - l(y | other), for y drawn under `own`. */
function divergence(subjects: Subjects<Marker>, own: Draw, other: Draw, random: Random): number {
  const { count: n, size: d } = subjects;
  return withWorkspace(() => {
    const b = Matrix.zeros(n, d);
    for (let i = 0; i < n; i++) {
      let [k, left] = [0, random.uniform()];
      for (; k < own.weights.length - 1 && left > own.weights[k]; k++) left -= own.weights[k];
      const { mean, precision } = own.normals[k];
      const gap = drawNormal(precision.slice(), new Float64Array(d), random);
      for (let a = 0; a < d; a++) b.values[i + a * n] = mean[a] + gap[a];
    }
    subjects.setParameters(own);
    const markers = subjects.markers.map((marker, r) => {
      const { family, observations } = marker.problem;
      subjects.visit(r, b);
      const draw = (eta: number, i: number): number =>
        family.sample?.(eta, own.families[r], observations.weights[i], random) ?? Number.NaN;
      return withResponses(marker, subjects.likelihoods[r].eta.values.map(draw));
    });
    const simulated = new Subjects(markers);
    return simulated.logLik(own, b) - simulated.logLik(other, b);
  });
}

/** A cluster that is empty draws from its prior, which can overflow a simulated count. Such pairs are left out. */
export function optimismOf(
  subjects: Subjects<Marker>,
  chains: readonly (readonly Draw[])[],
  random: Random,
  onPair: (done: number) => void,
): { optimism: number; se: number } {
  const terms = chains[0]
    .map((first, s) => {
      onPair(s);
      return divergence(subjects, first, chains[1][s], random) + divergence(subjects, chains[1][s], first, random);
    })
    .filter(Number.isFinite);
  const optimism = sum(terms) / terms.length;
  return { optimism, se: Math.sqrt(sum(terms.map((term) => (term - optimism) ** 2))) / terms.length };
}
