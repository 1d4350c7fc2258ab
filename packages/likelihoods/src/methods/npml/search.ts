import { indices, type Reporter } from "@glmm-select/core";
import { at, Cholesky, Matrix, total, withWorkspace } from "@glmm-select/linalg";
import { type BlockPenalty, blockCosts, maximize } from "@glmm-select/optimize";
import { gaussHermite } from "../quadrature/hermite.js";
import { bestMasses } from "./masses.js";
import { type Effort, findPeaks, ownEstimates, type Peak } from "./peaks.js";
import { PointsObjective, type Setting } from "./points-objective.js";
import { distance, meanOf, merged, type Support, withoutLight } from "./support.js";

export interface Outcome {
  readonly support: Support;
  /** The log-likelihood, less any penalty and prior. */
  readonly value: number;
  readonly converged: boolean;
  /** The maximum of D, if it was looked for. */
  readonly height?: number;
}

/** The bound on D that ends the search, for a final fit and for a step of a selection. */
const CERTIFIED = 1e-3;
const ROUGHLY_CERTIFIED = 0.1;
const MOST_ROUNDS = 200;
const MOST_IDLE_ROUNDS = 5;
const LEAST_MASS = 1e-7;
/** In the predictor's unit. */
const MERGING_DISTANCE = 0.01;
const EM_STEPS = 20;
const START_SPREADS = [0.5, 1, 2];

/** The ways to improve a support. */
export class SupportSearch {
  iterations = 0;
  readonly #setting: Setting;
  /** On the coefficients, then the family's parameters. */
  readonly #penalty: BlockPenalty | undefined;
  readonly #rough: boolean;
  readonly #report: Reporter | undefined;

  constructor(setting: Setting, penalty: BlockPenalty | undefined, rough: boolean, report?: Reporter) {
    this.#setting = setting;
    this.#penalty = penalty;
    this.#rough = rough;
    this.#report = report;
  }

  #penaltyFrom(first: number): BlockPenalty | undefined {
    const penalty = this.#penalty;
    return (
      penalty && {
        blocks: penalty.blocks.map((block) => ({ ...block, coordinates: block.coordinates.map((j) => first + j) })),
        multiplier: (x) => penalty.multiplier(x.subarray(first)),
      }
    );
  }

  /** Runs `work` on the objective, evaluated at `support`. */
  at<T>(support: Support, work: (objective: PointsObjective, gradient: Float64Array) => T): T {
    return withWorkspace(() => {
      const objective = new PointsObjective(this.#setting, support);
      const gradient = new Float64Array(objective.start.length);
      objective.evaluate(objective.start, gradient);
      return work(objective, gradient);
    });
  }

  #logLik(support: Support): number {
    return this.at(support, ({ logLik }) => logLik);
  }

  peaks(support: Support, effort: Effort): Peak[] {
    return this.at(support, ({ logMarginals }) => findPeaks(this.#setting, support, logMarginals, effort));
  }

  /** Maximizes over the coefficients, the points and the masses together. */
  polish(support: Support, isLoose = this.#rough): Outcome {
    this.#report?.("npml", this.iterations);
    this.iterations++;
    return withWorkspace(() => {
      const objective = new PointsObjective(this.#setting, support);
      const penalty = this.#penaltyFrom(objective.first);
      const options = { penalty, tolerance: isLoose ? 1e-3 : 1e-12, maxIterations: isLoose ? 40 : 400 };
      const { x, value, converged } = maximize(objective, objective.start, options);
      const cost = penalty ? penalty.multiplier(x) * blockCosts(penalty.blocks, x) : 0;
      return { support: withoutLight(objective.supportAt(x), 1e-200), value: value - cost, converged };
    });
  }

  /** EM: the masses in closed form, and one step of weighted least squares for the rest. */
  #em(start: Support): Support {
    let support = start;
    for (let step = 0; step < EM_STEPS; step++) {
      const next = this.at(support, (objective, gradient): Support | null => {
        const { posterior, logLik, start: x } = objective;
        const masses = support.masses.map((_, k) => Math.max(1e-12, total(posterior.column(k)) / posterior.rows));
        const move = new Cholesky(objective.curvature([0])).solve(gradient);
        for (let length = 1; length > 1e-3; length /= 2) {
          const trial = { ...objective.supportAt(x.map((value, j) => value + length * move[j])), masses };
          if (this.#logLik(trial) > logLik) return trial;
        }
        return null;
      });
      if (!next) break;
      support = next;
    }
    return support;
  }

  /** With the best masses on its own points and on `added`, less the points left without any. */
  #reweigh(support: Support, added: readonly Float64Array[]): Support {
    const { clusters } = this.#setting;
    const points = [...support.points, ...added];
    // A small mass at once bounds F / L, where Newton's steps from zero would only double it.
    const share = 0.01 / clusters.count;
    const start = [...support.masses.map((mass) => mass * (1 - share * added.length)), ...added.map(() => share)];
    const masses = withWorkspace(() => {
      const logF = Matrix.zeros(clusters.count, points.length);
      clusters.setParameters(support.fixed, support.family);
      for (const [k, point] of points.entries()) clusters.atPoint(logF.column(k), point);
      return bestMasses(logF, start);
    });
    return withoutLight({ ...support, points, masses }, LEAST_MASS);
  }

  #pairs({ points }: Support): [number, number][] {
    return points.flatMap((_, a) => indices(a).map((b): [number, number] => [a, b]));
  }

  /** Merges points that the likelihood does not tell apart: close ones, and those far out on one side. */
  #tidy(support: Support): Support {
    const { points } = support;
    const { scale, centre } = this.#setting.box;
    const isFar = (k: number): boolean => distance(points[k], centre) > 8 * scale;
    const floor = this.#logLik(support) - (this.#rough ? 1e-3 : 1e-7);
    for (const [a, b] of this.#pairs(support)) {
      if (distance(points[a], points[b]) > MERGING_DISTANCE * scale && !(isFar(a) && isFar(b))) continue;
      const trial = merged(support, a, b);
      if (this.#logLik(trial) > floor) return this.#tidy(trial);
    }
    return support;
  }

  /** Adds points where D is positive until it is nowhere so. */
  grow(start: Support): Outcome {
    const rough = this.#rough;
    const bound = rough ? ROUGHLY_CERTIFIED : CERTIFIED;
    let [isLoose, idle] = [true, 0];
    let outcome = this.polish(start, isLoose);
    for (let round = 0; outcome.value > -Infinity; round++) {
      const support = this.#tidy(this.#reweigh(outcome.support, []));
      let peaks = this.peaks(support, rough ? "quick" : "usual");
      const isFinal = rough || !isLoose;
      if (!rough && isFinal && peaks[0].height < bound && start.points[0].length > 1)
        peaks = this.peaks(support, "all");
      const { height } = peaks[0];
      if ((isFinal && height < bound) || round === MOST_ROUNDS || idle === MOST_IDLE_ROUNDS) {
        return { ...outcome, support, height, converged: height < 10 * bound };
      }
      const added = peaks.flatMap((peak) => (peak.height > bound / 2 ? [peak.point] : []));
      isLoose = rough || (isLoose && height > 1 && idle === 0);
      const next = this.polish(this.#tidy(this.#reweigh(support, added)), isLoose);
      idle = next.value > outcome.value + (rough ? 1e-3 : 1e-10) ? 0 : idle + 1;
      outcome = next;
    }
    return { ...outcome, height: Infinity };
  }

  /** The nodes of normal quadrature, along each effect in turn. */
  #normalStarts(single: Support, count: number): Support[] {
    const own = ownEstimates(this.#setting, single);
    const centre = meanOf(single);
    const { nodes, logWeights } = gaussHermite(count);
    const masses = Array.from(logWeights, (value) => Math.max(1e-6, Math.exp(value)));
    return Array.from(centre).flatMap((mean, along) => {
      const sd = Math.sqrt(
        indices(own.rows).reduce((squares, i) => squares + (at(own, i, along) - mean) ** 2, 0) / own.rows,
      );
      return START_SPREADS.map((spread) => {
        const points = Array.from(nodes, (node) =>
          centre.map((value, j) => value + (j === along ? spread * sd * node : 0)),
        );
        return withoutLight({ ...single, points, masses }, 0);
      });
    });
  }

  /** Merges the pair that costs least until `count` points are left. */
  #reduce(start: Support, count: number): Support {
    let support = start;
    while (support.points.length > count) {
      const trials = this.#pairs(support).map(([a, b]) => merged(support, a, b));
      const values = trials.map((trial) => this.#logLik(trial));
      support = this.polish(trials[values.indexOf(Math.max(...values))], true).support;
    }
    return support;
  }

  /** The best of several starts with `count` points, or with fewer if those are enough for the overall maximum. */
  withPoints(start: Support, count: number): Outcome {
    const isWarm = this.#rough && start.points.length === count;
    if (isWarm || count === 1) return this.polish(start);
    const free = this.grow(start);
    if (free.support.points.length <= count) return free;
    const single = this.polish({ ...start, points: [meanOf(start)], masses: [1] }, true).support;
    const starts = [
      this.#reduce(free.support, count),
      ...this.#normalStarts(single, count).map((from) => this.#em(from)),
    ];
    const best = starts.map((from) => this.polish(from, true)).reduce((a, b) => (b.value > a.value ? b : a));
    return this.polish(best.support);
  }
}
