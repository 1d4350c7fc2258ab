import { checkOptions, dot, GlmmError, indices, listNames, type Warning, warning } from "@glmm-select/core";
import { parseFormula, printExpression } from "@glmm-select/formula";
import { levelOf, type Model, stateOf } from "@glmm-select/model";
import { isEstimable, onListed, spreadOf } from "../combination.js";
import { fTail, reachOf } from "../distributions.js";
import { caveats } from "../options.js";
import { requireRatioName } from "../ratios.js";
import { referenceOf, testOf } from "../tests/choose.js";
import { finiteOrNull } from "../tests/fixed.js";
import type { Reference, TestName } from "../tests/reference.js";
import { type Adjustment, adjusted, pairsOf } from "./comparisons.js";
import { axesOf, type Cell, cellsOf, dataReferenceOf, inputsNamed, slopeCells } from "./grid.js";
import { MEANS_OPTIONS, type MeansOptions } from "./options.js";
import { isIdentity, isMeanOfPredictor, onLinkScale, onResponseScale } from "./scale.js";

/** All null where the design cannot estimate it. */
interface Estimated {
  /** On the scale that was asked for. For a comparison, the difference or the ratio. */
  readonly estimate: number | null;
  /** Its standard error, by the delta method where the scale is not the link's. */
  readonly se: number | null;
  /** The degrees of freedom of its t distribution. Null under Wald's test. */
  readonly df: number | null;
  /** The lower end of its interval. Null also where it is infinite. */
  readonly lower: number | null;
  /** The upper end. */
  readonly upper: number | null;
}

/** One mean, or one slope. */
export interface MarginalMean extends Estimated {
  /** Of the columns in `of` and `by`. */
  readonly levels: Readonly<Record<string, string>>;
  /** For a slope: the test that it is zero. */
  readonly p?: number | null;
}

/** Two means compared, on the link's scale or as a ratio. */
export interface MeanComparison extends Estimated {
  /** Such as "A - B", "A / B" for a ratio, or "A - B | visit = 2". */
  readonly label: string;
  /** Of the columns in `by`. */
  readonly levels: Readonly<Record<string, string>>;
  /** t, or z where `df` is null. */
  readonly statistic: number | null;
  /** Adjusted for the comparisons that share its levels of `by`. */
  readonly p: number | null;
}

/** Plain JSON. */
export interface MarginalMeans {
  /** As the formula writes it. */
  readonly response: string;
  /** The columns whose levels are compared. */
  readonly of: readonly string[];
  /** The columns within whose levels they are compared. */
  readonly by: readonly string[];
  /** Those of `of` and `by` that are numbers on a scale, and not levels. */
  readonly covariates: readonly string[];
  /** The covariate, where the means are its slopes. */
  readonly slope: string | null;
  /** That of the means. */
  readonly scale: "response" | "link";
  /** The model's link. */
  readonly link: string;
  /** The test that was used. */
  readonly test: TestName;
  /** The intervals' coverage. */
  readonly level: number;
  /** The values of every other column. Several are averaged with equal weights. */
  readonly held: Readonly<Record<string, readonly string[]>>;
  /** One for each combination of `of` and `by`, the first of `of` changing fastest. */
  readonly means: readonly MarginalMean[];
  /** Empty unless `compare` was given. */
  readonly comparisons: readonly MeanComparison[];
  /** Null without comparisons. */
  readonly adjust: Adjustment | null;
  /** Such as "odds ratio", where the comparisons are ratios. */
  readonly ratio: string | null;
  /** How to read the means. */
  readonly notes: readonly string[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

const UNKNOWN: Estimated = { estimate: null, se: null, df: null, lower: null, upper: null };

/** What every mean and comparison of one call shares. */
export interface Judge {
  readonly model: Model;
  readonly test: TestName;
  /** Null for a model without standard errors. */
  readonly reference: Reference | null;
  readonly level: number;
}

export function judgeOf(model: Model, options: Pick<MeansOptions, "test" | "level">): Judge {
  const test = testOf(model, options);
  const hasErrors = Boolean(model.vcov?.length) || options.test !== undefined;
  return {
    model,
    test,
    reference: hasErrors ? referenceOf(model, test, "marginalMeans") : null,
    level: levelOf(options),
  };
}

const isKnown = (model: Model, { weights }: Pick<Cell, "weights">): boolean =>
  isEstimable(stateOf(model).reference?.().aliases ?? null, weights);

function meanOf({ model, reference, level }: Judge, cell: Cell, isLink: boolean, isSlope: boolean): MarginalMean {
  const { levels, weights, offset } = cell;
  const untested = isSlope && { p: null };
  if (!isKnown(model, cell)) return { levels, ...UNKNOWN, ...untested };
  const { estimate, listed, slope, limits } = (isLink ? onLinkScale : onResponseScale)(model, weights, offset);
  const spread = spreadOf(model, reference, listed);
  if (!spread) return { levels, ...UNKNOWN, estimate, ...untested };
  const { se, df } = spread;
  const [lower, upper] = limits(se * reachOf(level, df)).map(finiteOrNull);
  const tested = isSlope && { p: se > 0 ? fTail((estimate / se) ** 2, 1, df) : null };
  return { levels, estimate, se: se * Math.abs(slope), df: finiteOrNull(df), lower, upper, ...tested };
}

/** A number to four digits, and a level as it is written. @internal */
export function spellLevel(value: string, isCovariate: boolean): string {
  return isCovariate && value.length > 8
    ? String(Number(Number(value).toPrecision(Math.abs(Number(value)) < 1e4 ? 4 : 12)))
    : value;
}

type Layout = Pick<MarginalMeans, "of" | "by" | "covariates" | "ratio"> & { readonly adjust: Adjustment };

/** Among cells that share their levels of `by`. */
function compareCells(judge: Judge, cells: readonly Cell[], layout: Layout, options: MeansOptions): MeanComparison[] {
  const { model, reference, level } = judge;
  const { of, by, covariates, ratio, adjust } = layout;
  const spell = (cell: Cell, name: string): string => spellLevel(cell.levels[name], covariates.includes(name));
  const labels = cells.map((cell) => of.map((name) => spell(cell, name)).join(":"));
  const enclosed = labels.map((label) => (/[-/|]/.test(label) ? `(${label})` : label));
  const within = by.length > 0 ? ` | ${by.map((name) => `${name} = ${spell(cells[0], name)}`).join(", ")}` : "";
  const levels = Object.fromEntries(by.map((name) => [name, cells[0].levels[name]]));
  const differences = pairsOf(labels, options).map(([a, b]) => {
    const label = `${enclosed[a]} ${ratio ? "/" : "-"} ${enclosed[b]}${within}`;
    const weights = cells[a].weights.map((weight, j) => weight - cells[b].weights[j]);
    if (!isKnown(model, { weights })) return { label, pair: [a, b], estimate: null, spread: null };
    const estimate = cells[a].offset - cells[b].offset + dot(stateOf(model).coefficients, weights);
    return { label, pair: [a, b], estimate, spread: spreadOf(model, reference, onListed(model, weights)) };
  });
  const tested = differences.flatMap(({ estimate, spread, pair }, k) =>
    estimate !== null && spread?.se ? [{ k, pair, statistic: estimate / spread.se, ...spread }] : [],
  );
  const judged = adjusted(tested, adjust, new Set(tested.flatMap(({ pair }) => pair)).size, level);
  const results = new Map(tested.map((own, t) => [own.k, { ...own, ...judged[t] }]));
  const report = ratio ? Math.exp : Number;
  return differences.map(({ label, estimate }, k) => {
    const result = results.get(k);
    const bare = {
      label,
      levels,
      ...UNKNOWN,
      estimate: estimate === null ? null : report(estimate),
      statistic: null,
      p: null,
    };
    if (!result || estimate === null) return bare;
    const { se, df, statistic, p, reach } = result;
    const [lower, upper] = [estimate - reach * se, estimate + reach * se].map((end) => finiteOrNull(report(end)));
    return { ...bare, se: ratio ? se * Math.exp(estimate) : se, df: finiteOrNull(df), lower, upper, statistic, p };
  });
}

function refuseIdleOptions({ compare, control, adjust, exponentiate }: MeansOptions): void {
  const refuse = (cause: string, hint: string): never => {
    throw new GlmmError("invalid-option", cause, hint);
  };
  if (control !== undefined && compare !== "control")
    refuse("control is for comparisons with one.", 'Set compare to "control".');
  if (!compare && (adjust !== undefined || exponentiate))
    refuse(`${adjust ? "adjust" : "exponentiate"} is for comparisons.`, "Set compare too.");
}

function notesOn(model: Model, isLink: boolean): string[] {
  const { family } = stateOf(model);
  if (family.thresholds) {
    return [
      isLink
        ? "The latent scale is centred on the thresholds' average."
        : "A mean scores each category by its label if all are numbers, and otherwise by its position from 0.",
    ];
  }
  if (family.hazard)
    return [
      `The means are ${isLink ? "log " : ""}hazards in the first piece of time, with any random effects at zero.`,
    ];
  const isAlone = isMeanOfPredictor(model);
  const isTypical = !isLink && !isIdentity(model) && model.random.length > 0;
  return [
    ...(isTypical ? ["The means are those of a typical group, whose random effects are zero."] : []),
    ...(isAlone || isLink
      ? []
      : [
          "The means invert the link alone: they leave out a zero part, a truncation and the like, which predict allows for.",
        ]),
  ];
}

/** `marginalMeans`, with its test already set up. */
export function meansUnder(judge: Judge, options: MeansOptions): MarginalMeans {
  const { model, test, level } = judge;
  const data = dataReferenceOf(model, "marginalMeans");
  const named = (option: "of" | "by" | "slope"): string[] => [
    ...new Set([options[option] ?? []].flat().flatMap((text) => inputsNamed(data, text, option))),
  ];
  const [of, by, slopes] = [named("of"), named("by"), named("slope")];
  const shared = of.filter((name) => by.includes(name));
  if (shared.length > 0)
    throw new GlmmError("invalid-option", `${listNames(shared)} is in both of and by.`, "Keep it in one.");
  if (slopes.length > 1)
    throw new GlmmError("invalid-option", `slope names ${listNames(slopes)}.`, "Name one covariate.");
  const slope = slopes.at(0) ?? null;
  if (slope !== null && options.scale === "response" && !isIdentity(model)) {
    throw new GlmmError("invalid-option", "A slope is on the link's scale.", "Leave scale out.");
  }
  const focal = [...of, ...by];
  const axes = axesOf(data, options.at);
  const doubts: Warning[] = [];
  const cells = slope === null ? cellsOf(model, axes, focal, doubts) : slopeCells(model, axes, focal, slope);
  const isLink = slope !== null || options.scale === "link";
  const means = cells.map((cell) => meanOf(judge, cell, isLink, slope !== null));

  const covariates = axes.filter(({ name, areLevels }) => !areLevels && focal.includes(name)).map(({ name }) => name);
  const ratio = options.exponentiate ? requireRatioName(model) : null;
  const adjust = options.adjust ?? (options.compare === "pairwise" ? "tukey" : "holm");
  const size = axes.reduce((count, { name, values }) => count * (of.includes(name) ? values.length : 1), 1);
  const comparisons = indices(options.compare ? cells.length / size : 0).flatMap((g) =>
    compareCells(judge, cells.slice(g * size, (g + 1) * size), { of, by, covariates, ratio, adjust }, options),
  );

  const lost = [
    ...means.flatMap(({ levels, estimate }) =>
      estimate === null ? [Object.values(levels).join(":") || "the mean"] : [],
    ),
    ...comparisons.flatMap(({ label, estimate }) => (estimate === null ? [label] : [])),
  ];
  const message = `The data cannot estimate ${listNames(lost)}: a cell is empty, or terms are confounded. Restrict the levels with at, or drop the interaction.`;
  const { response } = parseFormula(model.formula);
  return {
    response: response ? printExpression(response) : "",
    of,
    by,
    covariates,
    slope,
    scale: isLink ? "link" : "response",
    link: model.link,
    test,
    level,
    held: Object.fromEntries(axes.flatMap(({ name, values }) => (focal.includes(name) ? [] : [[name, values]]))),
    means,
    comparisons,
    adjust: options.compare ? adjust : null,
    ratio,
    notes: [...(slope === null ? notesOn(model, isLink) : []), ...interactionNotes(model, of, focal, options)],
    warnings: [
      ...caveats(model),
      ...new Map(doubts.map((doubt) => [doubt.message, doubt])).values(),
      ...(lost.length > 0 ? [warning("not-estimable", message)] : []),
    ],
  };
}

/** An average over a column that the effect depends on may hide more than it shows. */
function interactionNotes(
  model: Model,
  of: readonly string[],
  focal: readonly string[],
  { slope }: MeansOptions,
): string[] {
  const { readings } = dataReferenceOf(model, "marginalMeans");
  const partners = stateOf(model).recipe.fixed.flatMap(({ variables }) => {
    const inputs = readings.flatMap((own) => (variables.includes(own.variable) ? own.inputs : []));
    return inputs.some((name) => of.includes(name))
      ? inputs.filter((name) => !focal.includes(name) && name !== slope)
      : [];
  });
  return partners.length > 0
    ? [`The differences depend on ${listNames([...new Set(partners)])}. Give that as the option by to see them.`]
    : [];
}

/**
 * The model's mean at each level of some factors, with the other factors' levels weighed equally and covariates at their
 * means, and comparisons among those.
 */
export function marginalMeans(model: Model, options: MeansOptions = {}): MarginalMeans {
  checkOptions("marginalMeans", options, MEANS_OPTIONS);
  refuseIdleOptions(options);
  dataReferenceOf(model, "marginalMeans");
  return meansUnder(judgeOf(model, options), options);
}
