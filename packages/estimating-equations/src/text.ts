import { formatNumber, formatTable, type Model } from "@glmm-select/model";
import type { GeeModel } from "./gee/gee.js";
import type { MomentModel } from "./moments/fit-moments.js";

function geeLines({ working, dispersion, standardErrors, qic, cic }: GeeModel): string[] {
  const { correlation, alpha, times, matrix } = working;
  const rows = (matrix ?? []).map((row, j) => [times?.[j] ?? "", ...row.map(formatNumber)]);
  return [
    `Working correlation ${correlation}${alpha === null ? "" : `, alpha ${formatNumber(alpha)}`}`,
    ...(times ? formatTable([["", ...times], ...rows]) : []),
    `Dispersion ${formatNumber(dispersion)}, QIC ${qic?.toFixed(2) ?? "-"}, CIC ${formatNumber(cic)}`,
    `The effects are population averages, with ${standardErrors} standard errors.`,
  ];
}

function componentLines({ varianceComponents }: MomentModel): string[] {
  const rows = varianceComponents.map(({ group, term, variance }) => [group, term, formatNumber(variance)]);
  return ["Variance components", ...formatTable([["group", "term", "variance"], ...rows], 2)];
}

/** What `gee` and `fitMoments` add to a model, as lines after a blank one. Any other model has none. */
export function describeEquations(model: Model | GeeModel | MomentModel): string[] {
  if ("working" in model) return ["", ...geeLines(model)];
  return "varianceComponents" in model ? ["", ...componentLines(model)] : [];
}
