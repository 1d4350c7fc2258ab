import type { Section } from "@glmm-select/model";
import { formatNumber, type Model, sectionLines } from "@glmm-select/model";
import type { GeeModel } from "./gee/gee.js";
import type { MomentModel } from "./moments/fit-moments.js";

function geeSection({ working, dispersion, standardErrors, qic, cic }: GeeModel): Section {
  const { correlation, alpha, times, matrix } = working;
  const rows = (matrix ?? []).map((row, j) => [times?.[j] ?? "", ...row.map(formatNumber)]);
  return {
    title: `Working correlation ${correlation}${alpha === null ? "" : `, alpha ${formatNumber(alpha)}`}`,
    ...(times && { table: { header: ["", ...times], rows, labels: 1 } }),
    notes: [
      `Dispersion ${formatNumber(dispersion)}, QIC ${qic?.toFixed(2) ?? "-"}, CIC ${formatNumber(cic)}`,
      `The effects are population averages, with ${standardErrors} standard errors.`,
    ],
  };
}

function componentSection({ varianceComponents }: MomentModel): Section {
  const rows = varianceComponents.map(({ group, term, variance }) => [group, term, formatNumber(variance)]);
  return { title: "Variance components", table: { header: ["group", "term", "variance"], rows, labels: 2 } };
}

/** What `gee` and `fitMoments` add to a model. Any other model has none. @internal */
export function equationSections(model: Model | GeeModel | MomentModel): Section[] {
  if ("working" in model) return [geeSection(model)];
  return "varianceComponents" in model ? [componentSection(model)] : [];
}

/** @internal */
export function describeEquations(model: Model | GeeModel | MomentModel): string[] {
  return sectionLines(equationSections(model));
}
