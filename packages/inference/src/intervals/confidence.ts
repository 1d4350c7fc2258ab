import {
  checkOptions,
  choiceOption,
  createReporter,
  GlmmError,
  listNames,
  listOption,
  type OptionsOf,
  PROGRESS_OPTIONS,
  type Reporter,
  suggestName,
  type Warning,
  warning,
} from "@glmm-select/core";
import { capabilitiesOf, LaplaceObjective, laplace, pack } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { levelOf, type Model, prepare, stateOf, type TidyRow, tidy } from "@glmm-select/model";
import { reachOf } from "../distributions.js";
import { caveats, LEVEL_OPTIONS, sourceOf } from "../options.js";
import { isLinear, referenceOf } from "../tests/choose.js";
import { testFixed } from "../tests/fixed.js";
import { TEST_NAMES, type TestName } from "../tests/reference.js";
import { Profiler } from "./profile.js";
import { pairOf, quantityOf } from "./quantities.js";

/** @internal */
export const INTERVAL_OPTIONS = {
  /** "profile" by default where the model has one, and otherwise "wald". The others cover the coefficients alone. */
  method: choiceOption("how the limits are found (default profile)", ["profile", ...TEST_NAMES]),
  ...LEVEL_OPTIONS,
  /** Only the parameters with these names. */
  terms: listOption("only this parameter; repeat for more", "name"),
  ...PROGRESS_OPTIONS,
};

/** The options of `confidenceIntervals`. */
export interface IntervalOptions extends OptionsOf<typeof INTERVAL_OPTIONS> {}

/** One parameter's estimate and confidence limits. */
export interface Interval extends Pick<TidyRow, "effect" | "group" | "term" | "estimate"> {
  /** Null where there is no finite limit, or none was found. */
  readonly lower: number | null;
  /** Likewise. */
  readonly upper: number | null;
}

/** What `confidenceIntervals` returns. */
export interface Intervals {
  /** "profile", or the test that the intervals invert. */
  readonly method: string;
  /** The confidence level, such as 0.95. */
  readonly level: number;
  /** One for each parameter, in the order of `tidy`. */
  readonly intervals: readonly Interval[];
  /** Limits that were not found, and doubts about the fit. */
  readonly warnings: readonly Warning[];
}

function hasProfile(model: Model): boolean {
  const likelihood = stateOf(model).origin?.settings.likelihood;
  const isLaplace = likelihood?.name === model.likelihood && capabilitiesOf(likelihood).isLaplace === true;
  const isExact = isLinear(model) || (model.random.length === 0 && !model.reml);
  return isExact || (isLaplace && !model.reml);
}

/** A row of `tidy` under a name that no other parameter has, such as "sd(Days | Subject)". @internal */
export function parameterOf({ effect, group, term, estimate }: TidyRow): Omit<Interval, "lower" | "upper"> {
  const names = {
    fixed: term,
    family: term,
    zero: `zero(${term})`,
    dispersion: `dispersion(${term})`,
    sd: `sd(${term} | ${group})`,
    correlation: `cor(${term} | ${group})`,
  };
  return { term: names[effect], effect, group, estimate };
}

function intervalOf(row: TidyRow, limits: readonly number[]): Interval {
  const [lower, upper] = limits.map((limit) => (Number.isFinite(limit) ? limit : null));
  return { ...parameterOf(row), lower, upper };
}

function symmetricIntervals(model: Model, test: TestName, level: number): Interval[] {
  if (!model.vcov) referenceOf(model, test, "confidenceIntervals");
  const { fixed, zero = [], dispersion = [] } = testFixed(model, { test });
  const rows = tidy(model);
  return [...fixed, ...zero, ...dispersion].map(({ estimate, se, df }, j) => {
    const reach = (se ?? Number.NaN) * reachOf(level, df ?? Infinity);
    return intervalOf(rows[j], [estimate - reach, estimate + reach]);
  });
}

/** Along a chain a correlation is a power of that between the two nearest times, so one profile serves them all. */
function chainLimits(
  times: readonly number[],
  [i, j]: readonly number[],
  estimate: number,
  limitsBetween: (i: number, j: number) => number[],
): number[] {
  const lags = times.slice(1).map((time, k) => time - times[k]);
  const nearest = lags.indexOf(Math.min(...lags));
  const [base, power] = [limitsBetween(nearest, nearest + 1), (times[j] - times[i]) / lags[nearest]];
  const isWhole = Number.isInteger(power);
  // A fractional power has no sign of its own.
  if (!isWhole && base[0] * base[1] <= 0) return limitsBetween(i, j);
  const powers = [...base, ...(base[0] * base[1] < 0 ? [0] : [])].map((rho) =>
    isWhole ? rho ** power : Math.sign(estimate) * Math.abs(rho) ** power,
  );
  return [Math.min(...powers), Math.max(...powers)];
}

function profileIntervals(model: Model, rows: readonly TidyRow[], level: number, report: Reporter): Interval[] {
  const source = sourceOf(model, "A profile interval");
  if (!hasProfile(model)) {
    const cause = `There are no profile intervals for ${model.reml ? "REML with this family" : `the likelihood "${model.likelihood}"`}.`;
    throw new GlmmError("unsupported", cause, 'Use the method "wald", or bootstrap.');
  }
  return withWorkspace(() => {
    const prepared = prepare(source.design, source.settings);
    const { problem } = prepared;
    const start = source.estimate.parameters;
    const { parameters } = model.reml ? laplace().estimate(problem, { start }) : source.estimate;
    let done = 0;
    const profiler = new Profiler(new LaplaceObjective(problem), pack(parameters), () =>
      report("profile", done, rows.length),
    );
    const reach = reachOf(level);
    const found = new Map<string, number[]>();
    const limitsOf = (row: TidyRow, block: number): number[] => {
      const form = problem.blocks[block]?.form;
      const isShared = row.effect === "correlation" ? form.sharesCorrelation : form?.chain !== undefined;
      const key = JSON.stringify([row.effect, block, isShared || row.term]);
      const quantity = quantityOf(model, prepared, source, row, block);
      const limits =
        found.get(key) ?? ([-1, 1] as const).map((side) => quantity.report(profiler.limit(quantity, side, reach)));
      found.set(key, limits);
      return limits;
    };
    return rows.map((row, r) => {
      done = r;
      const block = model.random.findIndex(
        ({ group, terms }) =>
          group === row.group && (row.effect === "sd" ? terms.includes(row.term) : pairOf(terms, row.term)[0] >= 0),
      );
      if (row.effect !== "correlation") return intervalOf(row, limitsOf(row, block));
      // Beside an sd of zero, every correlation fits alike.
      const { terms } = model.random[block];
      const isFree = pairOf(terms, row.term).some(
        (j) => limitsOf({ ...row, effect: "sd", term: terms[j] }, block)[0] === 0,
      );
      const { chain, sharesCorrelation, leastCorrelation = -1 } = problem.blocks[block].form;
      const isPooled = sharesCorrelation && terms.length > 2;
      const limitsBetween = (i: number, j: number): number[] =>
        isFree && !isPooled ? [leastCorrelation, 1] : limitsOf({ ...row, term: `${terms[i]}, ${terms[j]}` }, block);
      const [i, j] = pairOf(terms, row.term);
      return intervalOf(
        row,
        chain ? chainLimits(chain.times, [i, j], row.estimate, limitsBetween) : limitsBetween(i, j),
      );
    });
  });
}

function named<T>(rows: readonly T[], nameOf: (row: T) => string, terms?: readonly string[]): readonly T[] {
  if (terms === undefined) return rows;
  const [wanted, names] = [[terms].flat(), rows.map(nameOf)];
  const unknown = wanted.find((term) => !names.includes(term));
  if (unknown === undefined) return rows.filter((row) => wanted.includes(nameOf(row)));
  throw new GlmmError(
    "invalid-option",
    `This method has no interval for "${unknown}".`,
    suggestName(String(unknown), names),
  );
}

/** Intervals for a model's parameters. The profile of a REML fit is that of the ML deviance. */
export function confidenceIntervals(model: Model, options: IntervalOptions = {}): Intervals {
  checkOptions("confidenceIntervals", options, INTERVAL_OPTIONS);
  const { origin, familyParameters } = stateOf(model);
  const usual = origin?.estimate && hasProfile(model) ? "profile" : "wald";
  const method = options.method ?? usual;
  const level = levelOf(options);
  const estimated = tidy(model).filter(({ effect }) => effect !== "family" || familyParameters.length > 0);
  const intervals =
    method === "profile"
      ? profileIntervals(
          model,
          named(estimated, (row) => parameterOf(row).term, options.terms),
          level,
          createReporter(options),
        )
      : named(symmetricIntervals(model, method, level), ({ term }) => term, options.terms);
  const open = intervals.filter(({ lower, upper }) => lower === null || upper === null).map(({ term }) => term);
  const message = `Found no finite limit on at least one side of ${listNames(open)}.`;
  return {
    method,
    level,
    intervals,
    warnings: [...caveats(model), ...(open.length > 0 ? [warning("open-interval", message)] : [])],
  };
}
