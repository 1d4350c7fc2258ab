// The result in plain sentences.
import { type Mention, mentionedTerms, withoutCentre } from "@glmm-select/formula";
import { type TermTests, varianceExplained } from "@glmm-select/inference";
import { type Model, stateOf } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import { type Findings, unlessUnsupported } from "../findings.js";
import { counted, listed, percent } from "./words.js";

/** A formula's terms by a key that ignores the order and the centring of their variables. `.` stands for none. */
function termsOf(formula: string, part: "fixed" | "random"): Map<string, Mention> {
  const own = mentionedTerms(formula, []).filter(({ group }) => (group === null) === (part === "fixed"));
  return new Map(
    own.map(({ group, variables }) => {
      const names = group === null ? variables : variables.map(withoutCentre);
      return [JSON.stringify([group, names.toSorted()]), { group, variables: names }];
    }),
  );
}

/** "a and b", or for random terms "the intercept and the slope of a by g". */
function spelled(terms: readonly Mention[]): string {
  const groups = [...new Set(terms.map(({ group }) => group))].map((group) => {
    const labels = terms.filter((term) => term.group === group).map(({ variables }) => variables.join(":"));
    if (group === null) return listed(labels);
    const slopes = labels.filter((label) => label !== "");
    const effects = [
      ...(slopes.length < labels.length ? ["the intercept"] : []),
      ...(slopes.length > 0 ? [`the slope${slopes.length > 1 ? "s" : ""} of ${listed(slopes)}`] : []),
    ];
    return `${effects.join(" and ")} by ${group}`;
  });
  return groups.join(", and ") || "none";
}

function choiceSentences({ formula, selection }: SelectedModel): string[] {
  return (["fixed", "random"] as const).flatMap((part) => {
    const total = selection[`${part}Candidates`];
    if (total === 0) return [];
    const [kept, offered] = [termsOf(formula, part), termsOf(selection.candidates, part)];
    const named = [...offered].flatMap(([key, term]) => (kept.has(key) ? [] : [term]));
    const lost = total - kept.size;
    const left = lost > named.length ? `the other ${lost}` : spelled(named);
    return `Of ${counted(total, `${part} candidate`)}, the selection kept ${spelled([...kept.values()])}. It left out ${left}.`;
  });
}

function evidenceSentences(terms: TermTests | null): string[] {
  const named = (isClear: boolean): string[] =>
    (terms?.terms ?? []).flatMap(({ term, p }) => (p < 0.05 === isClear ? [term] : []));
  const [clear, unclear] = [named(true), named(false)];
  if (clear.length === 0) return unclear.length > 0 ? ["No term has p below 0.05."] : [];
  return [
    `There is evidence (p < 0.05) of an effect of ${listed(clear)}${unclear.length > 0 ? `, but not of ${listed(unclear)}` : ""}.`,
  ];
}

function checkSentence({ checks }: Findings): string {
  if (!checks) return "The model was not checked against its data.";
  const flagged = checks.filter((check) => check.flagged).map(({ code }) => code);
  if (flagged.length === 0)
    return `The model passed ${checks.length === 1 ? "the one check" : `all ${checks.length} checks`} against its data.`;
  return `The model failed ${flagged.length} of ${counted(checks.length, "check")} against its data (${listed(flagged)}), so its intervals and p-values may mislead. The remedies are under Checks.`;
}

function shareSentences(model: Model): string[] {
  const shares = unlessUnsupported(() => varianceExplained(model));
  if (!shares || !Number.isFinite(shares.conditionalR2)) return [];
  const scale = model.link === "identity" ? "" : ` on the ${model.link} scale`;
  const fixed = `The fixed terms explain ${percent(shares.marginalR2)} of the variance${scale}`;
  if (model.random.length === 0) return [`${fixed} (R²).`];
  return [
    `${fixed} (marginal R²), and with the random effects ${percent(shares.conditionalR2)} (conditional R²). The intraclass correlation (ICC) is ${shares.icc.toFixed(2)}.`,
  ];
}

export function briefOf(findings: Findings, terms: TermTests | null): string[] {
  const { model } = findings;
  return [
    ...(model.converged ? [] : ["The fit did not converge, so none of its figures can be relied on."]),
    // The data chose a selection's terms, so their p-values are no evidence.
    ...("selection" in model ? choiceSentences(model) : evidenceSentences(terms)),
    ...shareSentences(model),
    checkSentence(findings),
  ];
}

/** The level that each factor's coefficients are measured from, which is the one that has no coefficient. */
function referenceLevels(model: Model): string[] {
  const { factors, fixed } = stateOf(model).recipe;
  const names = new Set(model.fixed.flatMap(({ term }) => [term, ...term.split(":")]));
  return factors.flatMap(({ variable, levels }) => {
    const hasContrasts = fixed.some(({ variables, contrasts }) => contrasts[variables.indexOf(variable)]);
    const unnamed = levels.filter((level) => !names.has(variable + level));
    // Other contrasts number their columns, and have no reference level.
    const isTreatment = !/\b(?:C|ordered)\(|ordered *=/.test(variable);
    return hasContrasts && isTreatment && unnamed.length > 0 ? [`${variable} = ${unnamed[0]}`] : [];
  });
}

/** What was analysed. */
export function dataSentences({ model, options: { dataName } }: Findings): string[] {
  const [dropped, levels] = [model.droppedRows.length, referenceLevels(model)];
  const source = dataName === undefined ? "" : ` of ${dataName}`;
  return [
    `The fit used ${counted(model.nobs, "row")}${source}, and dropped ${dropped === 0 ? "none" : dropped.toLocaleString("en-US")}.`,
    ...(levels.length > 0
      ? [`The reference ${levels.length > 1 ? "levels are" : "level is"} ${listed(levels, 20)}.`]
      : []),
  ];
}
