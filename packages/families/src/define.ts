import { choose, GlmmError, type Random, refuseUnknownOptions } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { differenceThrice, withDerivatives } from "./differences.js";
import type { Conditional, Family, Observations } from "./family.js";
import { familyOfLaw, type Law, type Named, RANGES, type Range } from "./law.js";
import { observeNumbers, REALS, SUPPORTS, weightedMean, weightedVariance } from "./observations.js";
import { withoutPredictors } from "./predictors.js";
import { rowwise } from "./rowwise.js";
import { logDensitySum } from "./single.js";
import { type SupportKind, standardTraits } from "./traits.js";

/** What `defineFamily` needs: a name, the log-density and the mean. The rest is optional. */
export interface FamilyDefinition {
  /** Reported as `model.family`. A saved model asks for the family by it. */
  readonly name: string;
  /** The name under which the link is reported. */
  readonly link?: string;
  /** What the response can be, which the checks and the zero-inflated, hurdle and truncated forms go by. */
  readonly support?: Extract<SupportKind, "real" | "positive" | "fraction" | "count">;
  /** The parameters to estimate, each with its range. "unit" is between 0 and 1. */
  readonly parameters?: Readonly<Record<string, keyof typeof RANGES>>;
  /** Where they start. By default the likeliest of a few values. */
  readonly start?: Named;
  /** The positive parameter that `dispersionFormula` predicts. It needs `logDensity` as text. */
  readonly dispersion?: string;
  /** log f(y | eta), with its constants. As text in y, eta and the parameters, its derivatives are exact. */
  readonly logDensity: string | ((y: number, eta: number, parameters: Named) => number);
  /** The expected response at the linear predictor `eta`, which `predict` returns. */
  mean(eta: number, parameters: Named): number;
  /** The first three derivatives in eta of a `logDensity` that is a function. Without them, they are found by differences. */
  derivatives?(y: number, eta: number, parameters: Named): readonly [number, number, number];
  /** The response's variance at `eta`. Pearson residuals need it. */
  variance?(eta: number, parameters: Named): number;
  /** Draws one response. `simulate`, the parametric bootstrap and the fences need it. */
  sample?(eta: number, random: Random, parameters: Named): number;
}

const FIELDS = [
  "name",
  "link",
  "support",
  "parameters",
  "start",
  "dispersion",
  "logDensity",
  "mean",
  "derivatives",
  "variance",
  "sample",
];
const SIZES = [0.25, 0.5, 1, 2, 4, 8, 16];
const SWEEPS = 3;

/** The likeliest of a few constant predictors and parameters, one at a time: the definition gives no link to invert. */
function bestConstant(
  { name, start }: FamilyDefinition,
  family: Family,
  ranges: [string, Range][],
  given: Observations,
): Float64Array {
  const observations = withoutPredictors(given);
  const [mean, sd] = [weightedMean(observations), Math.sqrt(weightedVariance(observations))];
  const usual = [0, ...SIZES.flatMap((size) => [size, -size])];
  const trials = [
    [...usual, mean, Math.log(mean)],
    ...ranges.map(([key, range]) =>
      start?.[key] === undefined ? [...usual.slice(0, 9), range.to(sd), range.to(sd * sd)] : [range.to(start[key])],
    ),
  ].map((values) => values.filter(Number.isFinite));
  let point = Float64Array.from(trials, (values) => values[0] ?? Number.NaN);
  let best = -Infinity;
  withWorkspace(() => {
    const conditional = family.bind(observations);
    for (let step = 0; step < (ranges.length > 0 ? SWEEPS : 1) * trials.length; step++) {
      for (const trial of trials[step % trials.length]) {
        const moved = point.with(step % trials.length, trial);
        const value = logDensitySum(conditional, observations.y.length, moved[0], moved.subarray(1));
        // A parameter that hardly matters yet stays moderate, and does not start where the likelihood is flat.
        const margin = step % trials.length > 0 ? 0.02 * observations.y.length : 0;
        if (value > best + margin && value < Infinity) [point, best] = [moved, value];
      }
    }
  });
  if (best > -Infinity) return point;
  const cause = `The log-density of the family "${name}" is not finite on this response.`;
  throw new GlmmError(
    "invalid-response",
    cause,
    "Check that every value is in the family's range, and any start in its own.",
  );
}

function bindFunction(
  definition: FamilyDefinition,
  logDensity: Exclude<FamilyDefinition["logDensity"], string>,
  family: Family,
  { y, weights }: Observations,
): Conditional {
  const derivatives =
    definition.derivatives ?? ((own, eta, named) => differenceThrice((x) => logDensity(own, x, named), eta));
  let named: Named = {};
  const { evaluate } = rowwise(
    {
      prepare(parameters) {
        named = family.describe(parameters);
      },
      expand(out, i, eta) {
        const slopes = derivatives(y[i], eta, named);
        out[0] = weights[i] * logDensity(y[i], eta, named);
        for (let k = 0; k < 3; k++) out[k + 1] = weights[i] * slopes[k];
      },
    },
    0,
  );
  return withDerivatives({ constant: 0, evaluate });
}

function checkDefinition({
  name,
  logDensity,
  mean,
  derivatives,
  dispersion,
  parameters = {},
  start = {},
}: FamilyDefinition): void {
  const refuse = (cause: string, hint: string): never => {
    throw new GlmmError("invalid-option", cause, hint);
  };
  const isText = typeof logDensity === "string";
  if (typeof name !== "string" || !(isText || typeof logDensity === "function") || typeof mean !== "function") {
    refuse("The family is incomplete.", "Give name, logDensity(y, eta) and mean(eta).");
  }
  if (isText && derivatives) refuse("A log-density as text has exact derivatives already.", "Leave out derivatives.");
  if (dispersion !== undefined && !(isText && parameters[dispersion] === "positive")) {
    refuse(`dispersion is "${dispersion}".`, "Name a positive parameter, and give logDensity as text.");
  }
  const taken = ["y", "eta", "weight"].find((key) => Object.hasOwn(parameters, key));
  if (taken) refuse(`A parameter cannot be called "${taken}".`, "Rename it.");
  refuseUnknownOptions("start", start, Object.keys(parameters));
}

/** A family from its log-density. A weight multiplies its row's log-density. */
export function defineFamily(definition: FamilyDefinition): Family {
  refuseUnknownOptions("defineFamily", definition, FIELDS);
  checkDefinition(definition);
  const { name, logDensity, mean, variance, sample, dispersion } = definition;
  const ranges = Object.entries(definition.parameters ?? {}).map(([key, range]): [string, Range] => [
    key,
    choose<Range>("range", range, RANGES),
  ]);
  const middle = Object.fromEntries(ranges.map(([key, range]) => [key, range.from(0)]));
  // A location with a scale to estimate has the response's units, which no tolerance may depend on.
  const isLocation = ranges.length > 0 && [-0.7, 1.3].every((eta) => mean(eta, middle) === eta);
  const link = definition.link ?? (isLocation ? "identity" : "custom");
  const { support = isLocation ? "real" : undefined } = definition;
  if (support !== undefined) choose("support", support, { real: 0, positive: 0, fraction: 0, count: 0 });
  const law: Law = {
    name,
    link: { name: link },
    traits: { ...standardTraits(name, link), ...(support && { support }) },
    parameters: Object.fromEntries(ranges),
    dispersion,
    logDensity: typeof logDensity === "string" ? logDensity : "0",
    observe: (response, weights) =>
      observeNumbers(
        name,
        response.levels?.length === 2 ? { ...response, levels: null } : response,
        weights,
        support ? SUPPORTS[support] : REALS,
      ),
    start(observations) {
      const point = bestConstant(definition, family, ranges, observations);
      return { eta: point[0], parameters: family.describe(point.subarray(1)) };
    },
    mean,
    variance: variance && ((eta, named) => variance(eta, named)),
    sample: sample && ((eta, named, _weight, random) => sample(eta, random, named)),
  };
  const { density, ...common } = familyOfLaw(law);
  const family: Family =
    typeof logDensity === "string"
      ? { ...common, density }
      : { ...common, bind: (observations) => bindFunction(definition, logDensity, family, observations) };
  // A fault in the text is found now, and not in a fit.
  if (family.density) family.bind({ y: new Float64Array(0), weights: new Float64Array(0), levels: null, extra: [] });
  return family;
}
