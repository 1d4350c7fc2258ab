import { fileURLToPath } from "node:url";
import { DESIGNS, simulateDesign } from "@glmm-select/designs";
import { readTable } from "@glmm-select/io";
import { formatNumber, formatTable } from "@glmm-select/model";
import type { Command } from "commander";
import { type Data, type SelectedModel, select, summary } from "glmm-select";
import { print, withProgress } from "../terminal.js";

function timedSelect(formula: string, data: Data, family: string): SelectedModel {
  print(`   Candidates: ${formula}\n`);
  const started = performance.now();
  const model = withProgress((onProgress) => select(formula, data, { family, onProgress }));
  print(`Selected in ${((performance.now() - started) / 1000).toFixed(2)} s:`);
  return model;
}

async function showRealData(): Promise<void> {
  print("1. Seizure counts of 59 patients at four visits (Thall and Vail 1990)");
  const data = await readTable(fileURLToPath(new URL("../data/epil.csv", import.meta.url)));
  print(summary(timedSelect("y ~ (trt + lbase + lage + period)^2 + (period | subject)", data, "poisson")));
}

function showSimulation(): void {
  print("\n2. A simulated binary response in 25 groups of 100, with 100 covariates of which 10 matter");
  const spec = DESIGNS["factor-100"];
  const { data, formula, family, truth } = simulateDesign(spec, 1);
  const model = timedSelect(formula, data, family);
  const estimates = new Map(model.fixed.map(({ term, estimate }) => [term, estimate]));
  const sds = new Map(model.random.flatMap(({ terms, sd }) => terms.map((term, j) => [term, sd[j]] as const)));
  const terms = new Set(["(Intercept)", ...truth.fixed, ...truth.random, ...estimates.keys(), ...sds.keys()]);
  const rows = [...terms].map((term) => {
    const j = Number(term.slice(1)) || 0;
    const values = [spec.coefficients[j], estimates.get(term), Math.hypot(...(spec.loadings[j] ?? [])), sds.get(term)];
    return [term, ...values.map((value) => formatNumber(value ?? 0))];
  });
  print(`${model.formula}\n`);
  print(formatTable([["term", "true effect", "found", "true sd", "found"], ...rows]).join("\n"));
  const tally = (kind: string, wanted: readonly string[], found: readonly string[]): string => {
    const hits = found.filter((term) => wanted.includes(term)).length;
    return `${kind}: found ${hits} of ${wanted.length} true terms, and ${found.length - hits} false.`;
  };
  print(`\n${tally("Fixed", truth.fixed, [...estimates.keys()].slice(1))}`);
  print(tally("Random", truth.random, [...sds.keys()]));
}

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("select on a real data set, and on a simulated one whose truth is known")
    .action(async () => {
      await showRealData();
      showSimulation();
    });
}
