// Each class chooses its terms along its own penalty path, with the subjects' class probabilities held still.

import { indices, type Reporter, sum } from "@glmm-select/core";
import type { Criterion, ModelSize } from "@glmm-select/criteria";
import { blockNorm, maximize, type PenalizedBlock } from "@glmm-select/optimize";
import type { Penalty } from "@glmm-select/penalties";
import {
  bestOf,
  coordinatesOf,
  FIXED,
  followSchedule,
  geometricGrid,
  membersWithout,
  type Support,
  supportOf,
} from "@glmm-select/selection";
import type { Candidates } from "./candidates.js";
import type { LinearClass } from "./linear-class.js";
import { type ClassFit, climb, columnOf, startsOf } from "./mixture-objective.js";
import { isDegenerate, rowsIn } from "./starts.js";

export interface Rule {
  readonly candidates: Candidates;
  readonly penalty: Penalty;
  readonly criterion: Criterion;
  /** Given lambdas, in place of a path. */
  readonly lambdas: Lambdas | null;
  readonly refit: boolean;
  readonly report: Reporter;
}

export interface Lambdas {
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

interface ClassStep {
  readonly support: Support;
  readonly lambda: number;
  readonly theta: Float64Array;
  readonly score: number;
}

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
    const { space, full } = rule.candidates;
    this.#coordinates = space.candidates.map((_, id) => coordinatesOf(space, full, id));
    const { adaptive } = rule.penalty;
    this.#shares = space.candidates.map(({ isForced, block, columns }, id) => {
      const power = (block !== FIXED ? adaptive?.randomPower : adaptive?.fixedPower) ?? 0;
      const size = Math.max(blockNorm(pilot, this.#coordinates[id]), 1e-6 * this.#sigma);
      return isForced ? 0 : Math.sqrt(columns.length) / size ** power;
    });
  }

  get #sigma(): number {
    return Math.exp(this.#pilot[this.#pilot.length - 1]);
  }

  /** On glmnet's scale within the class, at the residual sd `sigma`. `first` is the class's first coordinate. */
  costs(lambdas: Lambdas, first = 0, sigma = this.#sigma): PenalizedBlock[] {
    const { penalty, candidates } = this.#rule;
    const scale = this.#rows / sigma ** 2;
    return candidates.space.candidates.flatMap(({ block }, id) => {
      const lambda = this.#shares[id] * (block === FIXED ? lambdas.fixed : lambdas.random);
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
    return supportOf(
      this.#rule.candidates.space,
      ids.filter((id) => blockNorm(theta, this.#coordinates[id]) > 0),
    );
  }

  /** The criterion's cost, for a class that has only its share of the rows and the subjects. */
  #cost(support: Support): number {
    const size = this.#rule.candidates.sizeOf(support);
    const groups = sum(this.#weights);
    const blocks = size.blocks.map((block) => ({ ...block, groups }));
    return this.#rule.criterion.cost({
      ...size,
      rows: this.#rows,
      groups,
      blocks,
      varyingCoefficients: size.varyingCoefficients.map(() => groups),
    });
  }

  #refitScore(support: Support): number {
    const { candidates } = this.#rule;
    const start = candidates.narrow(this.#whole, this.#pilot, support);
    return (
      this.#cost(support) -
      2 * maximize(candidates.classOf(support).weighted(this.#weights), start, { tolerance: 1e-4 }).value
    );
  }

  /** The best support of the path, and with refits the best that single terms added or dropped lead to from there. */
  choose(onStep: () => void): { support: Support; lambda: number } {
    const {
      candidates: { space, full },
      refit,
    } = this.#rule;
    const scores = new Map<string, number>();
    const scoreOf = (support: Support): number => {
      const { key } = support;
      if (!scores.has(key)) scores.set(key, this.#refitScore(support));
      return scores.get(key) ?? Infinity;
    };
    const reaches = this.#shares.map((share, id) =>
      share > 0 ? blockNorm(this.#pilot, this.#coordinates[id]) / share : 0,
    );
    const top = 2 * Math.max(...reaches);
    const objective = this.#whole.weighted(this.#weights);
    // Upwards from the pilot, because a row of L that is zero would stay so.
    const rising = geometricGrid(top * 10 ** -DECADES, 10 ** (1 / STEPS_PER_DECADE), DECADES * STEPS_PER_DECADE + 1);
    const path = followSchedule<number, ClassStep>(top > 0 ? [0, ...rising] : [], onStep, {
      advance: (lambda, steps) => {
        const penalty = { blocks: this.costs({ fixed: lambda, random: lambda }), multiplier: () => 1 };
        const { x: theta, value } = maximize(objective, steps.at(-1)?.theta ?? this.#pilot, {
          penalty,
          tolerance: 1e-4,
          maxIterations: 60,
        });
        const support = this.supportAt(theta);
        return { support, lambda, theta, score: refit ? scoreOf(support) : this.#cost(support) - 2 * value };
      },
    });
    let best = bestOf([{ support: full, lambda: 0, theta: this.#pilot, score: Infinity }, ...path], 0);
    for (let isImproved = refit; isImproved; ) {
      const { support } = best;
      isImproved = false;
      for (const id of indices(reaches.length)) {
        onStep();
        const moved = supportOf(
          space,
          support.members.includes(id) ? membersWithout(space, support, [id]) : [...support.members, id],
        );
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
    thetas: supports.map((support, k) => candidates.narrow(full.classes[k], full.thetas[k], support)),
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
  lambdas: readonly Lambdas[],
  full: ClassFit,
  followsSigma: boolean,
): ClassFit {
  const starts = startsOf(full.classes);
  const sigmasOf = ({ thetas }: ClassFit): number[] => thetas.map((theta) => Math.exp(theta[theta.length - 1]));
  let fit = full;
  for (let pass = 0; pass < MOST_RESCALINGS; pass++) {
    const sigmas = sigmasOf(fit);
    const blocks = paths.flatMap((path, k) => path.costs(lambdas[k], starts[k], sigmas[k]));
    fit = climb(fit, { penalty: { blocks, multiplier: () => 1 }, tolerance: 1e-8, maxIterations: 2000 });
    if (!followsSigma || !fit.converged || sigmasOf(fit).every((sigma, k) => Math.abs(sigma / sigmas[k] - 1) < 1e-5))
      return fit;
  }
  return { ...fit, converged: false };
}

function chooseOnce(rule: Rule, full: ClassFit): Choice {
  const paths = full.classes.map((whole, k) => new ClassPath(rule, whole, full.thetas[k], columnOf(full.posterior, k)));
  const stage = `terms of ${paths.length} ${paths.length === 1 ? "class" : "classes"}`;
  const found = rule.lambdas ? [] : paths.map((path, k) => path.choose(() => rule.report(stage, k, paths.length)));
  const lambdas = paths.map((_, k) => rule.lambdas ?? { fixed: found[k].lambda, random: found[k].lambda });
  const reported = lambdas.map(({ fixed }) => fixed);
  if (rule.refit && !rule.lambdas) {
    const supports = found.map(({ support }) => support);
    return { fit: refitted(rule, full, supports), supports, lambdas: reported };
  }
  const shrunken = shrink(paths, lambdas, full, rule.lambdas !== null);
  const supports = paths.map((path, k) => path.supportAt(shrunken.thetas[k]));
  return {
    fit: rule.refit
      ? refitted(rule, { ...full, posterior: shrunken.posterior }, supports)
      : narrowed(rule, shrunken, supports),
    supports,
    lambdas: reported,
  };
}

export function parameterCount({ classes }: ClassFit): number {
  return classes.reduce((total, { df }) => total + df + 1, -1);
}

/** The criterion of the whole mixture, whose weights count beside each class's own parameters. */
export function scoreOfChoice({ candidates, criterion }: Rule, { fit, supports }: Choice): number {
  if (isDegenerate(fit)) return Infinity;
  const sizes = supports.map(candidates.sizeOf);
  const total = (count: (size: ModelSize) => number): number => sum(sizes.map(count));
  const size: ModelSize = {
    ...sizes[0],
    coefficients: total(({ coefficients }) => coefficients),
    varyingCoefficients: sizes.flatMap(({ varyingCoefficients }) => varyingCoefficients),
    familyDf: 2 * sizes.length - 1,
    fixedTerms: {
      chosen: total(({ fixedTerms }) => fixedTerms.chosen),
      candidates: total(({ fixedTerms }) => fixedTerms.candidates),
    },
    blocks: sizes.flatMap(({ blocks }) => blocks),
  };
  return criterion.cost(size) - 2 * fit.logLik;
}

/** Each class's terms. Needless terms blur the classes, so the choice is made again under the sharper ones. */
export function chooseTerms(rule: Rule, full: ClassFit): Choice {
  const scoreOf = (choice: Choice): number => scoreOfChoice(rule, choice);
  let best = chooseOnce(rule, full);
  if (rule.lambdas || !rule.refit || full.classes.length === 1) return best;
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
