import { listNames } from "@glmm-select/core";
import type { Section } from "@glmm-select/model";
import { formatNumber, sectionLines } from "@glmm-select/model";
import type { Selection } from "./record.js";

function describeRule({ penalty, criterion, lambda, tried, fence, search, posterior }: Selection): string {
  if (posterior) return "by an inclusion probability above 0.5";
  if (fence) return `by the ${search.replace("-", " ")} of width ${formatNumber(fence.width)}`;
  if (tried.length > 1 || penalty === null) return `by ${criterion}, over ${tried.length} models`;
  return `by ${penalty} at lambda ${formatNumber(lambda)}`;
}

/** Columns less likely than this are not listed. */
const LEAST_PROBABILITY = 0.01;

function posteriorSections({ posterior }: Selection): Section[] {
  if (!posterior) return [];
  const likely = posterior.fixed.filter(({ probability }) => probability >= LEAST_PROBABILITY);
  const rows = likely.map(({ term, probability, mean, sd }) => [
    term,
    probability.toFixed(3),
    formatNumber(mean),
    formatNumber(sd),
  ]);
  const classes = posterior.residual.flatMap(({ level, variance }) =>
    level === null ? [] : `${level}: ${formatNumber(variance)}`,
  );
  return [
    {
      title: `Posterior, without ${posterior.fixed.length - likely.length} columns of probability below ${LEAST_PROBABILITY}`,
      table: { header: ["term", "probability", "mean", "sd"], rows, labels: 1 },
      notes: classes.length > 0 ? [`Residual variances ${classes.join(", ")}`] : [],
    },
  ];
}

/** How the terms were chosen. */
export function choiceSections(selection: Selection): Section[] {
  const { fixedCandidates, randomCandidates, refit, keptByHierarchy } = selection;
  const how = describeRule(selection);
  const notes = [
    `Chosen from ${fixedCandidates} fixed and ${randomCandidates} random candidate terms ${how}.`,
    ...(keptByHierarchy.length > 0
      ? [`Kept for a random slope or an interaction: ${listNames(keptByHierarchy, 20)}.`]
      : []),
    refit
      ? "The standard errors ignore that the data chose the terms, so they are optimistic."
      : "The estimates are shrunken by the penalty, and have no standard errors.",
  ];
  return [...posteriorSections(selection), { notes }];
}

export function describeChoice(selection: Selection): string[] {
  return sectionLines(choiceSections(selection));
}
