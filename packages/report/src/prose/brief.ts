// The result in plain sentences.
import { mentionedTerms, withoutCentre } from "@glmm-select/formula";
import { type TermTests, varianceExplained } from "@glmm-select/inference";
import { type Model, stateOf } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import { type Findings, unlessUnsupported } from "../findings.js";
import { counted, listed, percent } from "./words.js";

/** A formula's terms by a key that ignores the order and the centring of their variables. `.` stands for none. */
function termsOf(formula: string): { fixed: Map<string, string>; random: Map<string, string> } {
  const found = { fixed: new Map<string, string>(), random: new Map<string, string>() };
  for (const { group, variables } of mentionedTerms(formula, [])) {
    const names = group === null ? variables : variables.map(withoutCentre);
    const key = JSON.stringify([group, names.toSorted()]);
    if (group === null) found.fixed.set(key, names.join(":"));
    else found.random.set(key, `${names.length > 0 ? `the slope of ${names.join(":")}` : "the intercept"} by ${group}`);
  }
  return found;
}

function choiceSentences({ formula, selection }: SelectedModel): string[] {
  const [kept, offered] = [termsOf(formula), termsOf(selection.candidates)];
  return (["fixed", "random"] as const).flatMap((part) => {
    const total = selection[`${part}Candidates`];
    if (total === 0) return [];
    const chosen = [...kept[part].values()];
    const named = [...offered[part]].flatMap(([key, label]) => (kept[part].has(key) ? [] : [label]));
    const lost = Math.max(named.length, total - chosen.length);
    const left = lost === 0 ? "none" : lost > named.length ? `the other ${lost}` : listed(named);
    return `Of ${counted(total, `${part} candidate`)}, the selection kept ${listed(chosen) || "none"}. It left out ${left}.`;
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
  const scale = stateOf(model).family.normal ? "" : ` on the ${model.link} scale`;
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
