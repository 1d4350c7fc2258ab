import { listNames } from "@glmm-select/core";
import { INTERCEPT } from "@glmm-select/formula";
import type { Section } from "@glmm-select/model";
import { formatNumber, sectionLines } from "@glmm-select/model";
import type { PartFormulas, Selection, TermWeight } from "./record.js";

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

/** A term's label, after the name of any further part that it is in. @internal */
export function inPart(label: string, part: string | undefined): string {
  return part ? `${part}: ${label}` : label;
}

function candidateLabel({ term, group, part }: TermWeight): string {
  return inPart(group === null ? term : `(${term === INTERCEPT ? "1" : term} | ${group})`, part);
}

/** The parts that have terms, as "zero ~ x". @internal */
export function partTexts({ zeroFormula, dispersionFormula }: PartFormulas): string[] {
  return [
    ...(zeroFormula ? [`zero ${zeroFormula}`] : []),
    ...(dispersionFormula ? [`dispersion ${dispersionFormula}`] : []),
  ];
}

/** Terms that were left out and weigh less than this are not listed. */
const LEAST_WEIGHT = 0.01;
const MOST_MODELS = 5;

/** The best models tried, and what the weights of them all say of each term. */
function weightSections({ tried, termWeights, criterion, search }: Selection): Section[] {
  if (!termWeights || tried.length < 2) return [];
  const mark = (chosen: boolean): string => (chosen ? "*" : "");
  const models = tried
    .filter(({ chosen, weight }, k) => chosen || k < 2 || (k < MOST_MODELS && weight >= LEAST_WEIGHT))
    .map(({ formula, parts, df, score, weight, chosen }) => [
      mark(chosen),
      [formula.slice(formula.indexOf("~")), ...(parts ? partTexts(parts) : [])].join(", "),
      String(df),
      (score - tried[0].score).toFixed(2),
      weight.toFixed(3),
    ]);
  const terms = termWeights
    .filter(({ chosen, weight }) => chosen || weight >= LEAST_WEIGHT)
    .map((own) => [mark(own.chosen), candidateLabel(own), own.weight.toFixed(3)]);
  const caveat = "The weights are shares among the models tried, so they overstate the support for the choice.";
  return [
    {
      title: `The best of ${tried.length} models tried (* chosen)`,
      table: { header: ["", "model", "df", `${criterion} - best`, "weight"], rows: models, labels: 2 },
    },
    ...(terms.length > 0
      ? [
          {
            title: "Summed weight of each term",
            table: { header: ["", "term", "weight"], rows: terms, labels: 2 },
            notes: search === "all" ? [] : [caveat],
          },
        ]
      : []),
  ];
}

function misfitNotes({ misfit }: Selection): string[] {
  if (!misfit?.changedChoice) return [];
  const { dispersion, varianceTerms, inflation, terms, trustingFormula } = misfit;
  const causes = [
    ...(dispersion > 1 ? [`the response varies ${dispersion.toFixed(1)} times as much as its family allows`] : []),
    ...(varianceTerms.length > 0 ? [`the variance changes with ${listNames(varianceTerms)}`] : []),
    ...(inflation > 1 ? [`the evidence for the terms is overstated ${inflation.toFixed(1)} times`] : []),
    ...(terms.length > 0 ? [`the evidence for ${listNames(terms.map(({ term }) => term))} is overstated most`] : []),
  ];
  return [`Misfit changed the choice: ${causes.join(", and ")}. Trusting the model would give ${trustingFormula}.`];
}

/** How the terms were chosen. @internal */
export function choiceSections(selection: Selection): Section[] {
  const { fixedCandidates, randomCandidates, parts, refit, keptByHierarchy } = selection;
  const how = describeRule(selection);
  const inParts = parts?.candidates ? `, and ${parts.candidates} of the further parts,` : "";
  const notes = [
    `Chosen from ${fixedCandidates} fixed and ${randomCandidates} random candidate terms${inParts} ${how}.`,
    ...misfitNotes(selection),
    ...(keptByHierarchy.length > 0
      ? [`Kept for a random slope or an interaction: ${listNames(keptByHierarchy, 20)}.`]
      : []),
    refit
      ? "The standard errors ignore that the data chose the terms, so they are optimistic."
      : "The estimates are shrunken by the penalty, and have no standard errors.",
  ];
  return [...posteriorSections(selection), ...weightSections(selection), { notes }];
}

/** @internal */
export function describeChoice(selection: Selection): string[] {
  return sectionLines(choiceSections(selection));
}
