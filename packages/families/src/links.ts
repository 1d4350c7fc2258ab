import type { Suggested } from "@glmm-select/core";
import { choose, LOG_TWO_PI, normalCdf, normalQuantile } from "@glmm-select/core";

export interface Link {
  readonly name: string;
  /** The mean, and one less it, as expressions in eta. */
  readonly text: readonly [string, string];
  predictor(mean: number): number;
  mean(eta: number): number;
  /** Writes the mean and its first three derivatives in eta. */
  expand(out: Float64Array, eta: number): void;
}

export function writeFour(out: Float64Array, value: number, first: number, second: number, third: number): void {
  out[0] = value;
  out[1] = first;
  out[2] = second;
  out[3] = third;
}

export function logistic(eta: number): number {
  return 1 / (1 + Math.exp(-eta));
}

/** log(1 + exp(x)) */
export function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

const LINKS = {
  identity: {
    text: ["eta", "1 - eta"],
    predictor: (mean) => mean,
    mean: (eta) => eta,
    expand: (out, eta) => writeFour(out, eta, 1, 0, 0),
  },
  log: {
    text: ["exp(eta)", "-expm1(eta)"],
    predictor: Math.log,
    mean: Math.exp,
    expand: (out, eta) => void out.fill(Math.exp(eta), 0, 4),
  },
  sqrt: {
    text: ["exp(2 * log(eta))", "1 - eta^2"],
    predictor: Math.sqrt,
    mean: (eta) => eta * eta,
    expand: (out, eta) => writeFour(out, eta > 0 ? eta * eta : Number.NaN, 2 * eta, 2, 0),
  },
  inverse: {
    text: ["1 / eta", "1 - 1 / eta"],
    predictor: (mean) => 1 / mean,
    mean: (eta) => 1 / eta,
    expand(out, eta) {
      const mean = 1 / eta;
      writeFour(out, mean, -mean * mean, 2 * mean ** 3, -6 * mean ** 4);
    },
  },
  logit: {
    text: ["plogis(eta)", "plogis(-eta)"],
    predictor: (mean) => Math.log(mean / (1 - mean)),
    mean: logistic,
    expand(out, eta) {
      const mean = logistic(eta);
      const slope = mean * logistic(-eta);
      writeFour(out, mean, slope, slope * (1 - 2 * mean), slope * (1 - 6 * slope));
    },
  },
  probit: {
    text: ["pnorm(eta)", "pnorm(-eta)"],
    predictor: normalQuantile,
    mean: normalCdf,
    expand(out, eta) {
      const density = Math.exp(-(eta * eta + LOG_TWO_PI) / 2);
      writeFour(out, normalCdf(eta), density, -eta * density, (eta * eta - 1) * density);
    },
  },
  cloglog: {
    text: ["-expm1(-exp(eta))", "exp(-exp(eta))"],
    predictor: (mean) => Math.log(-Math.log1p(-mean)),
    mean: (eta) => -Math.expm1(-Math.exp(eta)),
    expand(out, eta) {
      // The slope is zero long before this, and zero times an overflow would be NaN.
      const rate = Math.exp(Math.min(eta, 300));
      const slope = rate * Math.exp(-rate);
      writeFour(out, -Math.expm1(-rate), slope, slope * (1 - rate), slope * (1 - 3 * rate + rate * rate));
    },
  },
} satisfies Record<string, Omit<Link, "name">>;

export type LinkName = keyof typeof LINKS;
/** @internal */
export const LINK_NAMES = Object.keys(LINKS) as readonly LinkName[];

/** What a link means for the predictor's scale. */
export interface LinkTraits {
  /** Whether the predictor is in units of the response, or of a power of it. */
  readonly hasUnits: boolean;
  readonly isIdentity?: boolean;
  /** Whether the mean is exp(eta). */
  readonly isLog?: boolean;
  /** Whether the mean is infinite at a predictor of zero. */
  readonly hasPole?: boolean;
  /** For a link onto probabilities, the variance of the latent error that it implies. */
  readonly latentVariance?: number;
  /** What exp(coefficient) is a ratio of. */
  readonly ratioOf?: "odds" | "means" | "hazards";
}

const LINK_TRAITS: Readonly<Record<LinkName, LinkTraits>> = {
  identity: { hasUnits: true, isIdentity: true },
  log: { hasUnits: false, isLog: true, ratioOf: "means" },
  sqrt: { hasUnits: true },
  inverse: { hasUnits: true, hasPole: true },
  logit: { hasUnits: false, latentVariance: Math.PI ** 2 / 3, ratioOf: "odds" },
  probit: { hasUnits: false, latentVariance: 1 },
  cloglog: { hasUnits: false, latentVariance: Math.PI ** 2 / 6, ratioOf: "hazards" },
};

export const CUSTOM_LINK: LinkTraits = { hasUnits: false };

export function linkTraits(name: string): LinkTraits | undefined {
  return Object.hasOwn(LINK_TRAITS, name) ? LINK_TRAITS[name as LinkName] : undefined;
}

/** The options of a family that has several links. */
export interface LinkOptions {
  /** The link, if not the family's usual one. */
  readonly link?: Suggested<LinkName>;
}

/** The link called `name`, or else the first of those that the family allows. */
export function chooseLink(family: string, name: string | undefined, allowed: readonly LinkName[]): Link {
  const choices = Object.fromEntries(allowed.map((key) => [key, { name: key, ...LINKS[key] }]));
  return choose(`${family} link`, name ?? allowed[0], choices);
}
