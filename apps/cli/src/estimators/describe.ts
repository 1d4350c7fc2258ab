import { describeModel, formatNumber, formatTable } from "@glmm-select/model";
import type { GeeModel, Graph, MomentModel } from "glmm-select";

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

function componentLines({ components }: MomentModel): string[] {
  const rows = components.map(({ group, term, variance }) => [group, term, formatNumber(variance)]);
  return ["Variance components", ...formatTable([["group", "term", "variance"], ...rows], 2)];
}

export function describeEstimated(model: GeeModel | MomentModel): string {
  return [...describeModel(model), "", ...("working" in model ? geeLines(model) : componentLines(model))].join("\n");
}

export function describeGraph({ variables, nobs, edges, lambda, threshold, tuning }: Graph): string {
  const level = (name: "lambda" | "threshold", value: number): string =>
    `${name} ${formatNumber(value)}${tuning?.[name].length ? " (cross-validated)" : ""}`;
  const rows = edges.map(({ from, to, partialCorrelation }) => [from, to, partialCorrelation.toFixed(3)]);
  return [
    `${edges.length} edges among ${variables.length} variables, from ${nobs} rows`,
    `${level("lambda", lambda)}, ${level("threshold", threshold)}`,
    ...(rows.length > 0 ? ["", ...formatTable([["from", "to", "partial correlation"], ...rows], 2)] : []),
  ].join("\n");
}
