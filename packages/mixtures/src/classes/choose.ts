// Each class chooses its terms along its own penalty path, with the subjects' class probabilities held still.
import { indices, type Reporter } from "@glmm-select/core";
import { blockNorm, maximize, type PenalizedBlock } from "@glmm-select/optimize";
import type { Penalty } from "@glmm-select/penalties";
import type { Candidates, Support } from "./candidates.js";
import type { LinearClass } from "./linear-class.js";
import { type ClassFit, climb, columnOf, startsOf } from "./objective.js";
import { isDegenerate, rowsIn } from "./starts.js";

export interface Rule {
  readonly candidates: Candidates;
  readonly penalty: Penalty;
  /** What the criterion charges for a parameter, given the rows. */
  readonly charge: (rows: number) => number;
  /** Given levels, in place of a path. */
  readonly levels: Levels | null;
  readonly refit: boolean;
  readonly report: Reporter;
}

export interface Levels {
  readonly fixed: number;
  readonly random: number;
}

export interface Choice {
  readonly fit: ClassFit;
  readonly supports: readonly Support[];
  readonly lambdas: readonly number[];
}

/** A path runs up through this many decades, to where nothing is left. */
const DECADES = 4;
const STEPS_PER_DECADE = 5;
const MOST_PASSES = 3;
const MOST_RESCALINGS = 200;

/** One class with every term, its unpenalized fit, and its subjects' weights. */
class ClassPath {
  readonly #rule: Rule;
  readonly #whole: LinearClass;
  readonly #pilot: Float64Array;
  readonly #weights: Float64Array;
  readonly #rows: number;
  readonly #coordinates: readonly (readonly number[])[];
  /** What multiplies lambda for each candidate. */
  readonly #shares: readonly number[];

  constructor(rule: Rule, whole: LinearClass, pilot: Float64Array, weights: Float64Array) {
    [this.#rule, this.#whole, this.#pilot, this.#weights] = [rule, whole, pilot, weights];
    this.#rows = rowsIn(whole, weights);
    const p = whole.panel.x.rows;
    const { all } = rule.candidates;
    this.#coordinates = all.map(({ isRandom, columns }) =>
      isRandom ? columns.flatMap((row) => whole.form?.rowParameters?.(row).map((j) => p + j) ?? []) : columns,
    );
    const { adaptive } = rule.penalty;
    this.#shares = all.map(({ isForced, isRandom, columns }, id) => {
      const power = (isRandom ? adaptive?.randomPower : adaptive?.fixedPower) ?? 0;
      const size = Math.max(blockNorm(pilot, this.#coordinates[id]), 1e-6 * this.#sigma);
      return isForced ? 0 : Math.sqrt(columns.length) / size ** power;
    });
  }

  get #sigma(): number {
    return Math.exp(this.#pilot[this.#pilot.length - 1]);
  }

  /** On glmnet's scale within the class, at the residual sd `sigma`. `first` is the class's first coordinate. */
  costs(levels: Levels, first = 0, sigma = this.#sigma): PenalizedBlock[] {
    const { penalty, candidates } = this.#rule;
    const scale = this.#rows / sigma ** 2;
    return candidates.all.flatMap(({ isRandom }, id) => {
      const lambda = this.#shares[id] * (isRandom ? levels.random : levels.fixed);
      if (lambda === 0) return [];
      return {
        coordinates: this.#coordinates[id].map((j) => first + j),
        value: (size) => scale * penalty.value(size, lambda),
        derivative: (size) => scale * penalty.derivative(size, lambda),
        shrink: (target, curvature) => penalty.shrink(target, lambda, curvature / scale),
      };
    });
  }

  supportAt(theta: Float64Array): Support {
    const ids = indices(this.#coordinates.length);
    return this.#rule.candidates.closure(ids.filter((id) => blockNorm(theta, this.#coordinates[id]) > 0));
  }

  #refit(support: Support): { score: number; own: LinearClass; theta: Float64Array } {
    const { candidates, charge } = this.#rule;
    const own = candidates.classOf(support);
    const start = candidates.narrow(this.#whole, this.#pilot, support, own);
    const { x, value } = maximize(own.weighted(this.#weights), start, { tolerance: 1e-4 });
    return { score: charge(this.#rows) * own.df - 2 * value, own, theta: x };
  }

  /** The best support of the path, and with refits the best that single terms added or dropped lead to from there. */
  choose(onStep: () => void): { support: Support; lambda: number } {
    const { candidates, charge, refit } = this.#rule;
    const scores = new Map<string, number>();
    const scoreOf = (support: Support): number => {
      const key = support.join();
      if (!scores.has(key)) scores.set(key, this.#refit(support).score);
      return scores.get(key) ?? Infinity;
    };
    const reaches = this.#shares.map((share, id) =>
      share > 0 ? blockNorm(this.#pilot, this.#coordinates[id]) / share : 0,
    );
    const top = 2 * Math.max(...reaches);
    const objective = this.#whole.weighted(this.#weights);
    let theta = this.#pilot;
    let best = { support: candidates.closure(indices(reaches.length)), lambda: 0, score: Infinity };
    // Upwards from the pilot, because a row of L that is zero would stay so.
    for (let step = -DECADES * STEPS_PER_DECADE - 1; step <= 0 && top > 0; step++) {
      onStep();
      const lambda = step < -DECADES * STEPS_PER_DECADE ? 0 : top * 10 ** (step / STEPS_PER_DECADE);
      const penalty = { blocks: this.costs({ fixed: lambda, random: lambda }), multiplier: () => 1 };
      const found = maximize(objective, theta, { penalty, tolerance: 1e-4, maxIterations: 60 });
      theta = found.x;
      const support = this.supportAt(theta);
      const score = refit ? scoreOf(support) : charge(this.#rows) * candidates.classOf(support).df - 2 * found.value;
      if (score < best.score) best = { support, lambda, score };
    }
    for (let isImproved = refit; isImproved; ) {
      const { support } = best;
      isImproved = false;
      for (const id of indices(reaches.length)) {
        onStep();
        const rest = support.filter((other) => other !== id && !candidates.all[other].needs.includes(id));
        const moved = candidates.closure(support.includes(id) ? rest : [...support, id]);
        if (scoreOf(moved) < best.score - 1e-6)
          [best, isImproved] = [{ ...best, support: moved, score: scoreOf(moved) }, true];
      }
    }
    return best;
  }
}

/** The classes of `supports`, from a fit of every term. */
function narrowed({ candidates }: Rule, full: ClassFit, supports: readonly Support[]): ClassFit {
  const classes = supports.map((support) => candidates.classOf(support));
  return {
    ...full,
    classes,
    thetas: classes.map((own, k) => candidates.narrow(full.classes[k], full.thetas[k], supports[k], own)),
  };
}

function refitted(rule: Rule, full: ClassFit, supports: readonly Support[]): ClassFit {
  const from = narrowed(rule, full, supports);
  const thetas = from.classes.map(
    (own, k) => maximize(own.weighted(columnOf(full.posterior, k)), from.thetas[k], { tolerance: 1e-4 }).x,
  );
  return climb({ ...from, thetas });
}

/** The penalized fit of all classes together. A given lambda is on the scale of the fit's own sigma, and a path's on the pilot's. */
function shrink(
  paths: readonly ClassPath[],
  levels: readonly Levels[],
  full: ClassFit,
  followsSigma: boolean,
): ClassFit {
  const starts = startsOf(full.classes);
  const sigmasOf = ({ thetas }: ClassFit): number[] => thetas.map((theta) => Math.exp(theta[theta.length - 1]));
  let fit = full;
  for (let pass = 0; pass < MOST_RESCALINGS; pass++) {
    const sigmas = sigmasOf(fit);
    const blocks = paths.flatMap((path, k) => path.costs(levels[k], starts[k], sigmas[k]));
    fit = climb(fit, { penalty: { blocks, multiplier: () => 1 }, tolerance: 1e-8, maxIterations: 2000 });
    if (!followsSigma || !fit.converged || sigmasOf(fit).every((sigma, k) => Math.abs(sigma / sigmas[k] - 1) < 1e-5))
      return fit;
  }
  return { ...fit, converged: false };
}

function chooseOnce(rule: Rule, full: ClassFit): Choice {
  const paths = full.classes.map((whole, k) => new ClassPath(rule, whole, full.thetas[k], columnOf(full.posterior, k)));
  const stage = `terms of ${paths.length} ${paths.length === 1 ? "class" : "classes"}`;
  const found = rule.levels ? [] : paths.map((path, k) => path.choose(() => rule.report(stage, k, paths.length)));
  const levels = paths.map((_, k) => rule.levels ?? { fixed: found[k].lambda, random: found[k].lambda });
  const lambdas = levels.map(({ fixed }) => fixed);
  if (rule.refit && !rule.levels) {
    const supports = found.map(({ support }) => support);
    return { fit: refitted(rule, full, supports), supports, lambdas };
  }
  const shrunken = shrink(paths, levels, full, rule.levels !== null);
  const supports = paths.map((path, k) => path.supportAt(shrunken.thetas[k]));
  return {
    fit: rule.refit
      ? refitted(rule, { ...full, posterior: shrunken.posterior }, supports)
      : narrowed(rule, shrunken, supports),
    supports,
    lambdas,
  };
}

export function parameterCount({ classes }: ClassFit): number {
  return classes.reduce((total, { df }) => total + df + 1, -1);
}

/** Each class's terms. Needless terms blur the classes, so the choice is made again under the sharper ones. */
export function chooseTerms(rule: Rule, full: ClassFit): Choice {
  const charge = rule.charge(full.classes[0].panel.y.length);
  const scoreOf = ({ fit }: Choice): number =>
    isDegenerate(fit) ? Infinity : charge * parameterCount(fit) - 2 * fit.logLik;
  let best = chooseOnce(rule, full);
  if (rule.levels || !rule.refit || full.classes.length === 1) return best;
  for (let pass = 1; pass < MOST_PASSES && scoreOf(best) < Infinity; pass++) {
    const { posterior, weights } = best.fit;
    const thetas = full.classes.map(
      (whole, k) => maximize(whole.weighted(columnOf(posterior, k)), full.thetas[k], { tolerance: 1e-4 }).x,
    );
    const next = chooseOnce(rule, { ...full, thetas, weights, posterior });
    if (!(scoreOf(next) < scoreOf(best) - 1e-3)) break;
    best = next;
  }
  return best;
}
