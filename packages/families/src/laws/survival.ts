// Times to an event, under proportional hazards with a baseline that is constant between cuts.

import { dot, GlmmError, indices, type Response, refuseUnknownOptions, sum } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "../family.js";
import { chooseLink, type LinkOptions, writeFour } from "../links.js";
import { POSITIVE, requireSupport } from "../observations.js";
import { rowwise } from "../rowwise.js";
import { standardTraits } from "../traits.js";

/** The options of a family for times to an event. */
export interface HazardOptions extends LinkOptions {
  /** The times at which the baseline hazard changes. By default, quantiles of the event times. */
  readonly cuts?: readonly number[];
}

const NAME = "piecewise-exponential";
/** The default has a piece for about this many events, up to the most. */
const EVENTS_PER_PIECE = 15;
const MOST_PIECES = 8;

function readSurvival(response: Response): { times: Float64Array; events: Float64Array } {
  const [times, status] = response.columns ?? [];
  if (response.columns?.length !== 2) {
    throw new GlmmError(
      "invalid-response",
      `"${response.name}" is not a time and a status.`,
      "Write Surv(time, status).",
    );
  }
  requireSupport(NAME, response, times, { ...POSITIVE, description: "times above 0" });
  // R also codes censoring as 1 and an event as 2.
  const events = status.includes(2) && !status.includes(0) ? status.map((code) => code - 1) : status;
  if (events.every((event) => event === 0 || event === 1) && events.includes(1)) return { times, events };
  const hint = "Give 1 for an event and 0 for a censored time, as in Surv(time, cause == 2).";
  throw new GlmmError(
    "invalid-response",
    `The status of "${response.name}" has no events, or more than two values.`,
    hint,
  );
}

function quantileCuts(response: Response): number[] {
  const { times, events } = readSurvival(response);
  const sorted = times.filter((_, i) => events[i] === 1).sort();
  const pieces = Math.min(MOST_PIECES, Math.max(1, Math.floor(sorted.length / EVENTS_PER_PIECE)));
  const cuts = indices(pieces - 1, 1).map((k) => sorted[Math.ceil((k * sorted.length) / pieces) - 1]);
  return [...new Set(cuts)].filter((cut) => cut < sorted[sorted.length - 1]);
}

/** The pieces (a, b] that the cuts make. The first has the hazard exp(eta), and the parameters are the others' log ratios to it. */
class Pieces {
  readonly ends: readonly number[];

  constructor(cuts: readonly number[]) {
    this.ends = [0, ...cuts, Infinity];
  }

  of(time: number): number {
    return this.ends.findIndex((end) => end >= time) - 1;
  }

  /** The part of piece k that lies before `time`. */
  exposure(k: number, time: number): number {
    return Math.max(0, Math.min(time, this.ends[k + 1]) - this.ends[k]);
  }

  rates(eta: number, parameters: Float64Array): number[] {
    return [0, ...parameters].map((logRatio) => Math.exp(eta + logRatio));
  }

  cumulative(time: number, rates: readonly number[]): number {
    let total = 0;
    for (let k = 0; k < rates.length; k++) total += rates[k] * this.exposure(k, time);
    return total;
  }
}

function bind(pieces: Pieces, { y, weights, extra: [times] }: Observations): Conditional {
  const piece = Int32Array.from(times, (time) => pieces.of(time));
  const baseline = new Float64Array(y.length);
  let [ratios, known] = [[1], ""];
  return rowwise(
    {
      prepare(parameters) {
        if (known === `${parameters}.`) return;
        [ratios, known] = [pieces.rates(0, parameters), `${parameters}.`];
        for (let i = 0; i < y.length; i++) baseline[i] = pieces.cumulative(times[i], ratios);
      },
      expand(out, i, eta, parameters) {
        const [event, expected] = [weights[i] * y[i], weights[i] * baseline[i] * Math.exp(eta)];
        writeFour(
          out,
          event * (eta + (piece[i] > 0 ? parameters[piece[i] - 1] : 0)) - expected,
          event - expected,
          -expected,
          -expected,
        );
      },
      differentiate(out, i, eta) {
        const rate = weights[i] * Math.exp(eta);
        for (let k = 1; k < ratios.length; k++) {
          out.fill(-rate * ratios[k] * pieces.exposure(k, times[i]), 3 * k - 3, 3 * k);
          if (k === piece[i]) out[3 * k - 3] += weights[i] * y[i];
        }
      },
    },
    0,
  );
}

function checkCuts(cuts: readonly number[]): void {
  if (Array.isArray(cuts) && cuts.every((cut, k) => Number.isFinite(cut) && cut > (cuts[k - 1] ?? 0))) return;
  throw new GlmmError("invalid-option", `cuts is ${cuts}.`, "Give times above 0, in rising order.");
}

/** For a response Surv(time, status). `y` is the status, and the mean is the expected time to the event. */
export function piecewiseExponential(options: HazardOptions = {}): Family {
  refuseUnknownOptions(`The ${NAME} family`, options, ["link", "cuts"]);
  const link = chooseLink(NAME, options.link, ["log"]).name;
  const { cuts = [] } = options;
  checkCuts(cuts);
  const pieces = new Pieces(cuts);
  const traits = standardTraits(NAME, link);
  const totals = ({ y, weights, extra: [times] }: Observations, k: number): { events: number; exposure: number } => ({
    events: sum(weights.filter((_, i) => y[i] === 1 && pieces.of(times[i]) === k)),
    exposure: dot(
      weights,
      times.map((time) => pieces.exposure(k, time)),
    ),
  });
  return {
    name: NAME,
    link,
    traits: { ...traits, link: { ...traits.link, ratioOf: "hazards" } },
    ...(options.cuts === undefined && {
      adapt: (response: Response) => piecewiseExponential({ cuts: quantileCuts(response) }),
    }),
    hazard: { cuts, cumulative: (time, eta, parameters) => pieces.cumulative(time, pieces.rates(eta, parameters)) },
    observe(response, weights) {
      const { times, events } = readSurvival(response);
      const observations = { y: events, weights: weights ?? times.map(() => 1), levels: null, extra: [times] };
      const empty = indices(cuts.length + 1).find((k) => totals(observations, k).events === 0);
      if (empty === undefined) return observations;
      const cause = `No event falls in the piece from ${pieces.ends[empty]} to ${pieces.ends[empty + 1]}, so its hazard is zero.`;
      throw new GlmmError("invalid-option", cause, "Remove a cut, or leave cuts out.");
    },
    start(observations) {
      const [eta, ...later] = indices(cuts.length + 1).map((k) => {
        const { events, exposure } = totals(observations, k);
        return Math.log(Math.max(events, 0.5) / (exposure || 1));
      });
      return { eta, parameters: later.map((logHazard) => logHazard - eta) };
    },
    bind: (observations) => bind(pieces, observations),
    describe: (parameters) =>
      Object.fromEntries(cuts.map((cut, k) => [`hazard ratio after ${cut}`, Math.exp(parameters[k])])),
    mean(eta, parameters) {
      const rates = pieces.rates(eta, parameters);
      const alive = (time: number): number => Math.exp(-pieces.cumulative(time, rates));
      return sum(
        rates.map((rate, k) => (-alive(pieces.ends[k]) * Math.expm1(-rate * pieces.exposure(k, Infinity))) / rate),
      );
    },
    sample(eta, parameters, _weight, random) {
      const [rates, target] = [pieces.rates(eta, parameters), -Math.log(random.uniform())];
      const k = rates.findLastIndex((_, own) => pieces.cumulative(pieces.ends[own], rates) <= target);
      return pieces.ends[k] + (target - pieces.cumulative(pieces.ends[k], rates)) / rates[k];
    },
  };
}
