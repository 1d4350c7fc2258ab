import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import type { Graph } from "@glmm-select/graphs";
import type { TestOptions } from "@glmm-select/inference";
import type { Clustering } from "@glmm-select/mixtures";
import type { Model } from "@glmm-select/model";
import type { Figure } from "./figure.js";
import { graphPage } from "./graph-page.js";
import { isMixed, mixtureFigures, mixturePage } from "./mixtures/page.js";
import { modelFigures, modelPage } from "./model-page.js";
import { renderGraph } from "./plots/network.js";

export interface ReportOptions extends TestOptions {
  readonly title?: string;
}

function check(result: object, { test = "wald" }: TestOptions): void {
  if (typeof result !== "object" || result === null) {
    throw new GlmmError("invalid-model", "This is not a result.", "Pass a model, a clustering or a graph.");
  }
  if (test !== "wald" && ("edges" in result || isMixed(result))) {
    throw new GlmmError("unsupported", `This result has no test "${test}".`, "Leave the option out.");
  }
}

/** One HTML page that needs no network and holds no script. */
export function renderReport(result: Model | Clustering | Graph, options: ReportOptions = {}): string {
  refuseUnknownOptions("renderReport", options, ["title", "test"]);
  check(result, options);
  const { title, test } = options;
  if ("edges" in result) return graphPage(result, title);
  return isMixed(result) ? mixturePage(result, title) : modelPage(result, { test }, title);
}

/** The report's plots. Paths need a selected model, and residuals one that was not loaded from a file. */
export function renderPlots(result: Model | Clustering | Graph, options: TestOptions = {}): Figure[] {
  refuseUnknownOptions("renderPlots", options, ["test"]);
  check(result, options);
  if ("edges" in result) return [renderGraph(result)];
  return isMixed(result) ? mixtureFigures(result) : modelFigures(result, options);
}
