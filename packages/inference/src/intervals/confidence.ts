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

export interface IntervalOptions extends OptionsOf<typeof INTERVAL_OPTIONS> {}

export interface Interval extends Pick<TidyRow, "effect" | "group" | "term" | "estimate"> {
  /** Null where there is no finite limit, or none was found. */
  readonly lower: number | null;
  readonly upper: number | null;
}

export interface Intervals {
  readonly method: string;
  readonly level: number;
  readonly intervals: readonly Interval[];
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
      const form = problem.blocks[block]?.form.name;
      const isShared = form === "ar1" || (form === "cs" && row.effect === "correlation");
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
      const form = problem.blocks[block].form.name;
      const isPooled = form === "cs" && terms.length > 2;
      if (form !== "ar1") return intervalOf(row, isFree && !isPooled ? [-1, 1] : limitsOf(row, block));
      const [i, j] = pairOf(terms, row.term);
      const neighbours = isFree ? [-1, 1] : limitsOf({ ...row, term: `${terms[0]}, ${terms[1]}` }, block);
      const powers = [...neighbours, ...(neighbours[0] * neighbours[1] < 0 ? [0] : [])].map((rho) => rho ** (j - i));
      return intervalOf(row, [Math.min(...powers), Math.max(...powers)]);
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
