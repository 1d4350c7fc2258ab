import { checkOptions, GlmmError, type OptionsOf, switchOption } from "@glmm-select/core";
import { equationSections } from "@glmm-select/estimating-equations";
import {
  EXPONENTIATE_OPTIONS,
  exponentiate,
  type MarginalMeans,
  meansSections,
  ratioSection,
  TEST_OPTIONS,
  testFixed,
  withLimits,
} from "@glmm-select/inference";
import { type Clustering, mixtureSections } from "@glmm-select/mixtures";
import { extendModel, formatNumber, type Model, modelSections, type Section, sectionLines } from "@glmm-select/model";
import { choiceSections, type SelectedModel } from "@glmm-select/selection";
import { rivalSections } from "./rivals/sections.js";

const SECTION_OPTIONS = {
  ...TEST_OPTIONS,
  ...EXPONENTIATE_OPTIONS,
  /** Whether to give each coefficient's 95% interval. */
  intervals: switchOption("give each coefficient's 95% interval"),
};

const SUMMARY_OPTIONS = {
  ...SECTION_OPTIONS,
  /** Whether to end with the warnings. Default true. */
  warnings: switchOption("leave out the warnings", true),
};

/** The options of `summary`. */
export interface SummaryOptions extends OptionsOf<typeof SUMMARY_OPTIONS> {}

/** As much of a graph as its summary reads. */
interface Graph {
  readonly variables: readonly string[];
  readonly nobs: number;
  readonly lambda: number;
  readonly threshold: number;
  readonly edges: readonly { readonly from: string; readonly to: string; readonly partialCorrelation: number }[];
  readonly warnings: Model["warnings"];
}

type Result = Model | SelectedModel | Clustering | Graph | MarginalMeans;

/** A graph lists this many of its edges. */
const MOST_EDGES = 40;

function graphSections({ variables, nobs, edges, lambda, threshold }: Graph): Section[] {
  const strongest = edges.toSorted((a, b) => Math.abs(b.partialCorrelation) - Math.abs(a.partialCorrelation));
  const rows = strongest
    .slice(0, MOST_EDGES)
    .map(({ from, to, partialCorrelation }) => [from, to, partialCorrelation.toFixed(3)]);
  const lead = [
    `A graph of ${variables.length} variables with ${edges.length} edges, from ${nobs} rows`,
    `lambda ${formatNumber(lambda)}, threshold ${formatNumber(threshold)}`,
  ];
  const table = { header: ["from", "to", "partial correlation"], rows, labels: 2 };
  const title = edges.length > MOST_EDGES ? `The ${MOST_EDGES} strongest edges` : "Edges, the strongest first";
  return [{ topic: "heading", lead }, ...(rows.length > 0 ? [{ title, table }] : [])];
}

function withTests(model: Model, { test, intervals }: SummaryOptions): Model {
  if (test === undefined && !intervals && model?.fixed?.[0]?.p !== undefined) return model;
  const { test: _test, warnings: _warnings, ...parts } = testFixed(model, { test });
  const entries = Object.entries(parts).map(([part, own]) => [
    part,
    intervals ? own.map((effect) => withLimits(effect)) : own,
  ]);
  return extendModel(model, Object.fromEntries(entries));
}

function fittedSections(model: Model | SelectedModel, options: SummaryOptions): Section[] {
  const own = modelSections(withTests(model, options));
  const ratios = options.exponentiate ? [ratioSection(exponentiate(model, { test: options.test }))] : [];
  const afterFixed = own.findIndex(({ topic }) => topic === "coefficients") + 1 || own.length;
  const choice = "selection" in model ? [...choiceSections(model.selection), ...rivalSections(model.selection)] : [];
  return [
    ...own.toSpliced(afterFixed, 0, ...ratios),
    ...equationSections(model),
    ...mixtureSections(model),
    ...choice.map((section): Section => ({ ...section, topic: "selection" })),
  ];
}

/** Everything that a result has to show, with a test of each coefficient. Text and HTML only render these. @internal */
export function summarySections(result: Result, options: OptionsOf<typeof SECTION_OPTIONS> = {}): Section[] {
  const has = (field: string): boolean => Object.hasOwn(result ?? {}, field);
  if (!["markers", "edges", "means"].some(has)) return fittedSections(result as Model, options);
  if (options.exponentiate || options.intervals) {
    throw new GlmmError("invalid-option", "This result has no coefficients of a model.", "Leave the option out.");
  }
  if (has("edges")) return graphSections(result as Graph);
  return has("means") ? meansSections(result as MarginalMeans) : mixtureSections(result as Clustering);
}

/** A result as text for people, with a test of each coefficient. */
export function summary(result: Result, options: SummaryOptions = {}): string {
  checkOptions("summary", options, SUMMARY_OPTIONS);
  const lines = sectionLines(summarySections(result, options));
  const notes =
    options.warnings === false ? [] : result.warnings.map(({ code, message }) => `Warning (${code}): ${message}`);
  return [...lines, "", ...notes].join("\n").trim();
}
