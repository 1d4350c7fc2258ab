import {
  checkNumber,
  checkOptions,
  customOption,
  dot,
  GlmmError,
  indices,
  listNames,
  type OptionsOf,
  parseNumber,
  suggestName,
  sum,
  type Warning,
  warning,
} from "@glmm-select/core";
import { quoteName } from "@glmm-select/formula";
import {
  apply,
  at,
  Cholesky,
  type Dense,
  dense,
  fromRows,
  product,
  sandwich,
  submatrix,
  toRows,
} from "@glmm-select/linalg";
import { levelOf, type Model, stateOf } from "@glmm-select/model";
import { hasError, onListed } from "../combination.js";
import { fTail, reachOf } from "../distributions.js";
import { caveats, LEVEL_OPTIONS } from "../options.js";
import { referenceOf, testOf } from "./choose.js";
import { finiteOrNull } from "./fixed.js";
import { type Reference, TEST_OPTIONS, type TestName } from "./reference.js";
import { typeThreeHypotheses } from "./type-three.js";

/** A test of several combinations of coefficients at once. */
export interface JointTest {
  /** F, or where `df` is null chi-square on `numeratorDf`. */
  readonly statistic: number;
  /** The number of independent combinations. */
  readonly numeratorDf: number;
  /** The denominator degrees of freedom. Null under Wald's test. */
  readonly df: number | null;
  /** The p-value of `statistic`. */
  readonly p: number;
}

/** @internal */
export const TERM_OPTIONS = {
  /** 2, the default, tests a term after all those that do not contain it. 3 averages it over the factors that it interacts with. */
  type: customOption<2 | 3>(
    {
      help: "2 (default), or 3 to average each term over the factors that it interacts with",
      value: "number",
      parse: parseType,
    },
    (name, value) => checkNumber(name, value, { least: 2, most: 3, isWhole: true }),
  ),
  ...TEST_OPTIONS,
};

function parseType(text: string): number {
  return /^I+$/i.test(text) ? text.length : parseNumber(text);
}

/** The options of `testTerms`. */
export interface TermOptions extends OptionsOf<typeof TERM_OPTIONS> {}

/** The result of `testTerms`. */
export interface TermTests {
  /** The test that was used. */
  readonly test: TestName;
  /** The type of the hypotheses. */
  readonly type: 2 | 3;
  /** Each fixed term but the intercept. One that cannot be estimated, or runs to infinity, is left out. */
  readonly terms: readonly (JointTest & { readonly term: string })[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** Weights on coefficients, by name. */
export type Contrast = Readonly<Record<string, number>>;

const CONTRAST_OPTIONS = {
  /** What each contrast equals under the null hypothesis. Default 0. */
  value: customOption<number | readonly number[]>(null),
  ...LEVEL_OPTIONS,
  ...TEST_OPTIONS,
};

/** The options of `testContrast`. */
export interface ContrastOptions extends OptionsOf<typeof CONTRAST_OPTIONS> {}

/** The result of `testContrast`: the joint test of all the contrasts, and each alone. */
export interface ContrastTest extends JointTest {
  /** The test that was used. */
  readonly test: TestName;
  /** Each contrast by itself, with no allowance for there being several. */
  readonly contrasts: readonly {
    readonly estimate: number;
    readonly se: number;
    readonly df: number | null;
    readonly p: number;
    readonly lower: number;
    readonly upper: number;
  }[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

function isTestable(model: Model, contrast: Dense): boolean {
  return toRows(contrast).every((row) => hasError(model, Float64Array.from(row)));
}

function judge(model: Model, reference: Reference, contrast: Dense, values: readonly number[] = []): JointTest {
  const beta = model.fixed.map(({ estimate }) => estimate);
  const gaps = apply(contrast, beta).map((estimate, i) => estimate - (values[i] ?? 0));
  const wald = dot(gaps, new Cholesky(sandwich(contrast, reference.vcov), 0).solve(gaps));
  const { df, scale } = reference.calibrate(contrast);
  if (!(df > 0 && scale > 0)) {
    const cause = "The small-sample approximation breaks down: the groups are too few for this hypothesis.";
    throw new GlmmError("unsupported", cause, "Use another test.");
  }
  const f = (scale * wald) / contrast.rows;
  const p = fTail(f, contrast.rows, df);
  return { statistic: df === Infinity ? wald : f, numeratorDf: contrast.rows, df: finiteOrNull(df), p };
}

function typeThreeTests(model: Model, test: TestName): TermTests {
  const hypotheses = typeThreeHypotheses(model);
  const testable = hypotheses.filter(({ rows }) => rows.length > 0);
  const reference = testable.length > 0 ? referenceOf(model, test, "testTerms") : null;
  const terms = testable.flatMap(({ term, rows }) => {
    const contrast = fromRows(rows.map((row) => Array.from(onListed(model, row))));
    return reference && isTestable(model, contrast) ? [{ term, ...judge(model, reference, contrast) }] : [];
  });
  const named = (isLost: boolean): string[] =>
    hypotheses.flatMap(({ term, rows, isReduced }) => (isReduced && (rows.length === 0) === isLost ? [term] : []));
  const [lost, reduced] = [named(true), named(false)];
  const message = [
    "Cells are empty, or terms are confounded.",
    ...(lost.length > 0 ? [`There is no type III test of ${listNames(lost)}.`] : []),
    ...(reduced.length > 0 ? [`That of ${listNames(reduced)} covers only the contrasts that can be estimated.`] : []),
  ].join(" ");
  const doubts = lost.length + reduced.length > 0 ? [warning("not-estimable", message)] : [];
  return { test, type: 3, terms, warnings: [...caveats(model), ...doubts, ...originWarnings(model)] };
}

/** A term that interacts with a covariate is tested where that is zero, which may be far from any row. */
function originWarnings(model: Model): Warning[] {
  const { recipe, reference } = stateOf(model);
  const interacting = new Set(recipe.fixed.flatMap(({ variables }) => (variables.length > 1 ? variables : [])));
  const remote = (reference?.().inputs ?? []).flatMap(({ name, numbers }) =>
    numbers && interacting.has(quoteName(name)) && (numbers.least > 0 || numbers.most < 0) ? [name] : [],
  );
  const message = `The terms that interact with ${listNames(remote)} are tested where it is zero, outside the data. Centre it, as in scale(${quoteName(remote[0] ?? "x")}).`;
  return remote.length > 0 ? [warning("outside-range", message)] : [];
}

/** Tests each fixed term whole: by default after all the others, except the interactions that contain it (type II). */
export function testTerms(model: Model, options: TermOptions = {}): TermTests {
  checkOptions("testTerms", options, TERM_OPTIONS);
  const test = testOf(model, options);
  if (options.type === 3) return typeThreeTests(model, test);
  const p = model.fixed.length;
  const all = stateOf(model).recipe.fixed.filter(({ variables }) => variables.length > 0);
  // The intercept, or the thresholds that stand for it, come first.
  const terms = all.map(({ variables, positions }, t) => ({
    variables,
    columns: indices(positions.length, p - sum(all.slice(t).map((term) => term.positions.length))),
  }));
  if (terms.length === 0) return { test, type: 2, terms: [], warnings: caveats(model) };
  const reference = referenceOf(model, test, "testTerms");
  const vcov = fromRows(model.vcov ?? []);
  const tests = terms.flatMap(({ variables, columns }) => {
    const above = terms
      .filter((other) => other.columns !== columns && variables.every((name) => other.variables.includes(name)))
      .flatMap((other) => other.columns);
    // What the term's coefficients would be with those above it at zero.
    const shift = product(submatrix(vcov, columns, above), new Cholesky(submatrix(vcov, above), 0).inverse());
    const contrast = dense(columns.length, p, (i, j) =>
      above.includes(j) ? -at(shift, i, above.indexOf(j)) : Number(columns[i] === j),
    );
    return isTestable(model, contrast) ? { term: variables.join(":"), ...judge(model, reference, contrast) } : [];
  });
  return { test, type: 2, terms: tests, warnings: caveats(model) };
}

function weightsOf(model: Model, contrast: Contrast): number[] {
  const names = model.fixed.map(({ term }) => term);
  const entries = Object.entries(contrast ?? {});
  const unknown = entries.find(([name]) => !names.includes(name));
  if (unknown) {
    throw new GlmmError("invalid-option", `No fixed effect is named "${unknown[0]}".`, suggestName(unknown[0], names));
  }
  if (entries.some(([, weight]) => !Number.isFinite(weight)) || entries.every(([, weight]) => weight === 0)) {
    throw new GlmmError("invalid-option", "A contrast needs finite weights, not all zero.", "Write { a: 1, b: -1 }.");
  }
  return names.map((name) => (Object.hasOwn(contrast, name) ? contrast[name] : 0));
}

/** Tests that one combination of the coefficients, or each of several at once, equals `value`. */
export function testContrast(
  model: Model,
  contrast: Contrast | readonly Contrast[],
  options: ContrastOptions = {},
): ContrastTest {
  checkOptions("testContrast", options, CONTRAST_OPTIONS);
  const [test, level] = [testOf(model, options), levelOf(options)];
  const rows = [contrast].flat().map((own) => weightsOf(model, own));
  const { value = 0 } = options;
  const values = typeof value === "number" ? rows.map(() => value) : value;
  if (rows.length === 0 || values?.length !== rows.length || !values.every(Number.isFinite)) {
    throw new GlmmError("invalid-option", "The contrasts and values do not match.", "Give one value, or one for each.");
  }
  const reference = referenceOf(model, test, "testContrast");
  if (!isTestable(model, fromRows(rows))) {
    throw new GlmmError(
      "unsupported",
      "A contrast uses a coefficient that has no standard error.",
      "See the model's warnings.",
    );
  }
  const covariance = sandwich(fromRows(rows), reference.vcov);
  const { dropped } = new Cholesky(covariance, 1e-11);
  if (dropped.length > 0 && values.some((own) => own !== 0)) {
    throw new GlmmError("invalid-option", `Contrast ${dropped[0] + 1} follows from earlier ones.`, "Leave it out.");
  }
  const beta = model.fixed.map(({ estimate }) => estimate);
  const contrasts = rows.map((row, i) => {
    const [estimate, se] = [dot(row, beta), Math.sqrt(at(covariance, i, i))];
    const { df, p } = judge(model, reference, fromRows([row]), [values[i]]);
    const reach = se * reachOf(level, df ?? Infinity);
    return { estimate, se, df, p, lower: estimate - reach, upper: estimate + reach };
  });
  const independent = fromRows(rows.filter((_, i) => !dropped.includes(i)));
  return { test, ...judge(model, reference, independent, values), contrasts, warnings: caveats(model) };
}
