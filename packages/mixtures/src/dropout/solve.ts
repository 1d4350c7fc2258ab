// The maximum of the joint likelihood, under a normal density or on a grid of normals.
import { indices } from "@glmm-select/core";
import { inverseInformation } from "@glmm-select/likelihoods";
import { at, type Dense, dense } from "@glmm-select/linalg";
import { maximize } from "@glmm-select/optimize";
import { type Joint, JointObjective, layoutOf } from "./joint-objective.js";

export interface Solution {
  readonly objective: JointObjective;
  readonly cells: Dense;
  readonly logLik: number;
  readonly converged: boolean;
  readonly iterations: number;
  /** Of all the parameters, with zeros for those that were held. */
  readonly vcov: Dense | null;
}

/** The grid's half-widths to try, in standard deviations. */
const REACHES = [4, 6, 9];

export function solve(
  joint: Joint,
  start: Float64Array,
  held: readonly number[],
  cells: Dense,
  onIteration: () => void,
): Solution {
  const { spread, sigma } = layoutOf(joint);
  const all = indices(start.length).filter((j) => !held.includes(j));
  const isSpread = (j: number): boolean => j >= spread && j < sigma;
  // The covariance goes last, where a flat direction does not cost the standard errors.
  const free = [...all.filter((j) => !isSpread(j)), ...all.filter(isSpread)];
  const nodes = (cells.columns === 1 ? [31, 13] : [7, 4])[joint.form.size - 1];
  const objective = new JointObjective(joint, start, free, cells, nodes);
  const found = maximize(
    objective,
    Float64Array.from(free, (j) => start[j]),
    { tolerance: 1e-7, onIteration },
  );
  const nearby = objective.nearby();
  const gradient = new Float64Array(free.length);
  nearby.evaluate(found.x, gradient);
  const inverse = inverseInformation(nearby, { ...found, gradient }, free.filter((j) => !isSpread(j)).length);
  const entry = (i: number, j: number): number => (inverse && i >= 0 && j >= 0 ? at(inverse, i, j) : 0);
  const vcov = inverse && dense(start.length, start.length, (i, j) => entry(free.indexOf(i), free.indexOf(j)));
  return { objective, cells, logLik: found.value, converged: found.converged, iterations: found.iterations, vcov };
}

/** A grid about the ignorable fit, widened until its edge is empty. */
export function solveFlexible(
  joint: Joint,
  from: Float64Array,
  held: readonly number[],
  width: number,
  onIteration: () => void,
): Solution {
  const q = joint.form.size;
  const step = q === 1 ? 0.2 : 0.5;
  for (let attempt = 0; ; attempt++) {
    const half = Math.round(REACHES[attempt] / step);
    const place = (a: number, c: number): number => (Math.floor(c / (2 * half + 1) ** a) % (2 * half + 1)) - half;
    // A power is a float, and a size that is one slows every loop over it.
    const cells = dense(q, ((2 * half + 1) ** q) | 0, (a, c) => (place(a, c) * step) / width);
    const solution = solve(joint, from, held, cells, onIteration);
    const isOnEdge = solution.objective.masses.some(
      (mass, c) => mass > 1e-6 && indices(q).some((a) => Math.abs(place(a, c)) === half),
    );
    if (!isOnEdge) return solution;
    if (attempt === REACHES.length - 1) return { ...solution, converged: false };
  }
}
