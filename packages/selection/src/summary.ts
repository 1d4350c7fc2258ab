import { listNames } from "@glmm-select/core";
import { describeModel, formatNumber, type Model } from "@glmm-select/model";
import type { SelectedModel, Selection } from "./record.js";

function describeRule({ penalty, criterion, lambda, tried, fence, search }: Selection): string {
  if (fence) return `by the ${search.replace("-", " ")} of width ${formatNumber(fence.width)}`;
  if (tried.length > 1 || penalty === null) return `by ${criterion}, over ${tried.length} models`;
  return `by ${penalty} at lambda ${formatNumber(lambda)}`;
}

function describeSelection(selection: Selection): string[] {
  const { fixedCandidates, randomCandidates, refit, keptByHierarchy } = selection;
  const how = describeRule(selection);
  return [
    "",
    `Chosen from ${fixedCandidates} fixed and ${randomCandidates} random candidate terms ${how}.`,
    ...(keptByHierarchy.length > 0
      ? [`Kept for a random slope or an interaction: ${listNames(keptByHierarchy, 20)}.`]
      : []),
    refit
      ? "The standard errors ignore that the data chose the terms, so they are optimistic."
      : "The estimates are shrunken by the penalty, and have no standard errors.",
  ];
}

/** A fitted or selected model as text for people. */
export function summary(
  model: Model | SelectedModel,
  { warnings = true }: { readonly warnings?: boolean } = {},
): string {
  const notes = warnings ? model.warnings.map(({ code, message }) => `Warning (${code}): ${message}`) : [];
  return [
    ...describeModel(model),
    ...("selection" in model ? describeSelection(model.selection) : []),
    ...(notes.length > 0 ? ["", ...notes] : []),
  ].join("\n");
}
