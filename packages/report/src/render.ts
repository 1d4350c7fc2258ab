import { checkOptions, GlmmError, type OptionsOf, textOption } from "@glmm-select/core";
import type { Graph } from "@glmm-select/graphs";
import { EXPONENTIATE_OPTIONS, type MarginalMeans, meansTitle, TEST_OPTIONS } from "@glmm-select/inference";
import type { Clustering } from "@glmm-select/mixtures";
import type { Model } from "@glmm-select/model";
import type { Figure } from "./figure.js";
import { isMixed, mixtureFigures, mixtureTitle } from "./mixtures/page.js";
import { modelFigures, modelPage } from "./model-page.js";
import { meansFigures } from "./plots/means.js";
import { renderGraph } from "./plots/network.js";
import { summaryPage } from "./summary-page.js";

const PLOT_OPTIONS = {
  ...TEST_OPTIONS,
  ...EXPONENTIATE_OPTIONS,
  /** What to call the data, such as its file's name. */
  dataName: textOption("what to call the data", "name"),
};

const REPORT_OPTIONS = {
  /** The page's heading. */
  title: textOption("the page's heading", "title"),
  ...PLOT_OPTIONS,
};

/** The options of `renderReport`. */
export interface ReportOptions extends OptionsOf<typeof REPORT_OPTIONS> {}

type Result = Model | Clustering | Graph | MarginalMeans;

/** The title and the plots of any result but one model of one population, for which it is null. */
function otherKind(result: Result, { test = "wald" }: ReportOptions): { title: string; figures: Figure[] } | null {
  if (typeof result !== "object" || result === null) {
    throw new GlmmError("invalid-model", "This is not a result.", "Pass a model, its means, a clustering or a graph.");
  }
  if (!("edges" in result || "means" in result || isMixed(result))) return null;
  if (test !== "wald")
    throw new GlmmError("unsupported", `This result has no test "${test}".`, "Leave the option out.");
  if ("edges" in result) return { title: "Selected graph", figures: [renderGraph(result)] };
  if ("means" in result) return { title: meansTitle(result), figures: meansFigures(result) };
  return { title: mixtureTitle(result), figures: mixtureFigures(result) };
}

/** One HTML page that needs no network and holds no script. */
export function renderReport(result: Result, options: ReportOptions = {}): string {
  checkOptions("renderReport", options, REPORT_OPTIONS);
  const other = otherKind(result, options);
  return other
    ? summaryPage(result, other.figures, options.title ?? other.title)
    : modelPage(result as Model, options, options.title);
}

/** The report's plots. Paths need a selected model, and residuals one that was not loaded from a file. */
export function renderPlots(result: Result, options: OptionsOf<typeof PLOT_OPTIONS> = {}): Figure[] {
  checkOptions("renderPlots", options, PLOT_OPTIONS);
  return otherKind(result, options)?.figures ?? modelFigures(result as Model, options);
}
