import type { GeeModel } from "@glmm-select/estimating-equations";
import { formatNumber, type Model } from "@glmm-select/model";
import { factList, warningList } from "./layout.js";
import { html, type Markup } from "./markup.js";

function geeFacts({ working: { correlation, alpha }, standardErrors, dispersion, qic }: GeeModel): string[][] {
  return [
    ["working correlation", alpha === null ? correlation : `${correlation}, ${formatNumber(alpha)}`],
    ["standard errors", standardErrors],
    ["dispersion", formatNumber(dispersion)],
    ["QIC", qic?.toFixed(2) ?? "-"],
  ];
}

function facts({ family, link, likelihood, reml, nobs, groups, df, logLik, aic, bic }: Model): string[][] {
  const scores = Object.entries({ "log-likelihood": logLik, AIC: aic, BIC: bic });
  return [
    ["family", `${family} (${link})`],
    ["method", logLik === null && !reml ? likelihood : `${reml ? "REML" : "ML"}, ${likelihood}`],
    ["rows", nobs.toLocaleString("en-US")],
    ...Object.entries(groups).map(([group, count]) => [`levels of ${group}`, count.toLocaleString("en-US")]),
    ["parameters", `${Number(df.toFixed(2))}`],
    ...scores.flatMap(([name, value]) => (value === null ? [] : [[name, value.toFixed(2)]])),
  ];
}

export function modelHeader(model: Model | GeeModel): Markup {
  const entries = [...facts(model), ...("working" in model ? geeFacts(model) : [])];
  return html`<p class="formula">${model.formula}</p>${factList(entries)}${warningList(model)}`;
}
