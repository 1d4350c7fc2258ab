import { digamma, LOG_TWO_PI, logGamma, refuseUnknownOptions } from "@glmm-select/core";
import { addScaled, affine, applyElementary, combine, Matrix, scaleRows } from "@glmm-select/linalg";
import type { Conditional, Family, Observations } from "./family.js";
import { dispersedForm } from "./law.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { observeNumbers, POSITIVE, weightedMean, weightedVariance } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

/** From this shape on, subtracting log Gamma loses more to rounding than Stirling's series does to truncation. */
const STIRLING = 1e4;

/** The part of a row's log-density that depends on the shape alone, and its derivative in log shape. */
function levelAt(logShape: number): [level: number, slope: number] {
  const shape = Math.exp(logShape);
  if (shape > STIRLING) return [(logShape - LOG_TWO_PI - 1 / (6 * shape)) / 2, 1 / 2 + 1 / (12 * shape)];
  return [shape * (logShape - 1) - logGamma(shape), shape * (logShape - digamma(shape))];
}

function constantOf({ y, weights }: Observations): number {
  return -y.reduce((total, value, i) => total + weights[i] * Math.log(value), 0);
}

/** With x = log y - eta, the rest of the log-density is shape (x - expm1 x), which is linear in the shape. */
function bindLog(observations: Observations): Conditional {
  const [logs, weights] = [Matrix.from(observations.y), Matrix.from(observations.weights)];
  applyElementary(logs, "log", logs);
  /** Writes that rest with `level` added, and its s and w. */
  const fill = (out: Matrix, eta: Matrix, logShape: number, level: number): void => {
    const [value, score, weight] = [0, 1, 2].map((j) => out.column(j));
    applyElementary(score, "expm1", combine(value, 1, logs, -1, eta));
    applyElementary(weight, "exp", value);
    addScaled(value, -1, score);
    const all = out.column(0, 3);
    scaleRows(all, weights, affine(all, Math.exp(logShape), all));
    addScaled(value, level, weights);
  };
  return {
    constant: constantOf(observations),
    evaluate(out, eta, [logShape]) {
      fill(out, eta, logShape, levelAt(logShape)[0]);
      affine(out.column(3), -1, out.column(2));
    },
    differentiate: (out, eta, [logShape]) => fill(out, eta, logShape, levelAt(logShape)[1]),
  };
}

function bindLinked(observations: Observations, link: Link): Conditional {
  const { y, weights } = observations;
  let [shape, level, levelSlope] = [0, 0, 0];
  /** Writes shape (log r - r + 1) at r = y / mean, and its derivatives in the mean. All are linear in the shape. */
  const writeKernel = (out: Float64Array, i: number, mean: number): void => {
    const w = weights[i] * shape;
    const ratio = y[i] / mean;
    out[0] = w * (Math.log(ratio) - (ratio - 1));
    out[1] = (w * (ratio - 1)) / mean;
    out[2] = (w * (1 - 2 * ratio)) / (mean * mean);
  };
  return rowwise(
    {
      prepare([logShape]) {
        shape = Math.exp(logShape);
        [level, levelSlope] = levelAt(logShape);
      },
      expand(out, i, mean) {
        writeKernel(out, i, mean);
        const third = (weights[i] * shape * ((6 * y[i]) / mean - 2)) / (mean * mean * mean);
        writeFour(out, out[0] + weights[i] * level, out[1], out[2], third);
      },
      differentiate(out, i, mean) {
        writeKernel(out, i, mean);
        out[0] += weights[i] * levelSlope;
      },
    },
    constantOf(observations),
    link,
  );
}

/** Positive numbers of variance mean^2 / shape. Its parameter is log shape. A weight multiplies its row's log-density. */
export function gamma(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The gamma family", options, ["link"]);
  const link = chooseLink("gamma", options.link, ["log", "inverse", "identity"]);
  const family: Family = {
    name: "gamma",
    link: link.name,
    traits: standardTraits("gamma", link.name),
    observe: (response, weights) => observeNumbers("gamma", response, weights, POSITIVE),
    start(observations) {
      const mean = weightedMean(observations);
      return { eta: link.predictor(mean), parameters: [Math.log(mean ** 2 / weightedVariance(observations))] };
    },
    bind: (observations) => (link.name === "log" ? bindLog(observations) : bindLinked(observations, link)),
    describe: ([logShape]) => ({ shape: Math.exp(logShape) }),
    mean: link.mean,
    variance: (eta, [logShape]) => link.mean(eta) ** 2 / Math.exp(logShape),
    sample: (eta, [logShape], _weight, random) =>
      (link.mean(eta) * random.gamma(Math.exp(logShape))) / Math.exp(logShape),
  };
  return {
    ...family,
    dispersed: () =>
      dispersedForm(family, {
        link,
        dispersion: "shape",
        logDensity: "shape * (log(shape) + log(y) - log(mu) - y / mu) - lgamma(shape) - log(y)",
      }),
  };
}
