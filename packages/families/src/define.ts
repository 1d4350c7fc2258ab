import { GlmmError, type Random, refuseUnknownOptions } from "@glmm-select/core";
import type { Family, Observations } from "./family.js";
import { observeNumbers, REALS } from "./observations.js";
import { rowwise } from "./rowwise.js";

export interface FamilyDefinition {
  readonly name: string;
  /** The name under which the link is reported. */
  readonly link?: string;
  /** log f(y | eta), with its constants. */
  logDensity(y: number, eta: number): number;
  mean(eta: number): number;
  /** The first three derivatives of `logDensity` in eta. Without them, they are found by differences. */
  derivatives?(y: number, eta: number): readonly [number, number, number];
  variance?(eta: number): number;
  sample?(eta: number, random: Random): number;
}

/** Wide enough that rounding spares the third derivative; the seven-point stencils keep the truncation near 1e-8. */
const STEP = 0.01;

/** The first three derivatives of `f` at `x`, by central differences. */
export function differenceThrice(f: (x: number) => number, x: number): [number, number, number] {
  const centre = 2 * f(x);
  const [a, b, c] = [f(x + STEP), f(x + 2 * STEP), f(x + 3 * STEP)];
  const [p, q, r] = [f(x - STEP), f(x - 2 * STEP), f(x - 3 * STEP)];
  return [
    (45 * (a - p) - 9 * (b - q) + (c - r)) / (60 * STEP),
    (270 * (a + p - centre) - 27 * (b + q - centre) + 2 * (c + r - centre)) / (180 * STEP ** 2),
    (-13 * (a - p) + 8 * (b - q) - (c - r)) / (8 * STEP ** 3),
  ];
}

/** The likeliest of a few constant predictors: the definition gives no link to invert. */
function bestConstant(definition: FamilyDefinition, { y, weights }: Observations): number {
  const trials = [0, ...[0.25, 0.5, 1, 2, 4, 8, 16].flatMap((size) => [size, -size])];
  const values = trials.map((eta) => y.reduce((total, v, i) => total + weights[i] * definition.logDensity(v, eta), 0));
  const best = Math.max(...values.filter(Number.isFinite));
  if (best === -Infinity) {
    const cause = `The log-density of the family "${definition.name}" is not finite on this response.`;
    throw new GlmmError("invalid-response", cause, "Check that every value is in the family's range.");
  }
  return trials[values.indexOf(best)];
}

/** A family from its log-density. A weight multiplies its row's log-density. */
export function defineFamily(definition: FamilyDefinition): Family {
  const known = ["name", "link", "logDensity", "mean", "derivatives", "variance", "sample"];
  refuseUnknownOptions("defineFamily", definition, known);
  const { name, logDensity, mean, variance, sample } = definition;
  if (typeof name !== "string" || typeof logDensity !== "function" || typeof mean !== "function") {
    throw new GlmmError("invalid-option", "The family is incomplete.", "Give name, logDensity(y, eta) and mean(eta).");
  }
  const derivatives = definition.derivatives ?? ((y, eta) => differenceThrice((x) => logDensity(y, x), eta));
  return {
    name,
    link: definition.link ?? "custom",
    observe: (response, weights) =>
      observeNumbers(name, response.levels?.length === 2 ? { ...response, levels: null } : response, weights, REALS),
    start: (observations) => ({ eta: bestConstant(definition, observations), parameters: [] }),
    bind: ({ y, weights }) =>
      rowwise(
        {
          expand(out, i, eta) {
            const slopes = derivatives(y[i], eta);
            out[0] = weights[i] * logDensity(y[i], eta);
            for (let k = 0; k < 3; k++) out[k + 1] = weights[i] * slopes[k];
          },
        },
        0,
      ),
    describe: () => ({}),
    mean: (eta) => mean(eta),
    ...(variance && { variance: (eta: number) => variance(eta) }),
    ...(sample && { sample: (eta, _parameters, _weight, random) => sample(eta, random) }),
  };
}
