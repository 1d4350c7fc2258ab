// A paragraph for a paper's methods section, and the works that it cites.
import { TEST_TITLES } from "@glmm-select/inference";
import { shownParts, stateOf } from "@glmm-select/model";
import type { Selection } from "@glmm-select/selection";
import type { Findings } from "../findings.js";
import { VERSION } from "../version.js";
import { listed } from "./words.js";

/** By the name of what they introduced: the authors, the year, and where it appeared. */
const WORKS: Readonly<Record<string, readonly [string, number, string]>> = {
  reml: ["Patterson and Thompson", 1971, "Biometrika 58, 545–554"],
  laplace: ["Tierney and Kadane", 1986, "Journal of the American Statistical Association 81, 82–86"],
  quadrature: ["Liu and Pierce", 1994, "Biometrika 81, 624–629"],
  pql: ["Breslow and Clayton", 1993, "Journal of the American Statistical Association 88, 9–25"],
  gee: ["Liang and Zeger", 1986, "Biometrika 73, 13–22"],
  satterthwaite: ["Satterthwaite", 1946, "Biometrics Bulletin 2, 110–114"],
  "kenward-roger": ["Kenward and Roger", 1997, "Biometrics 53, 983–997"],
  robust: ["Bell and McCaffrey", 2002, "Survey Methodology 28, 169–181"],
  lasso: ["Tibshirani", 1996, "Journal of the Royal Statistical Society B 58, 267–288"],
  "adaptive-lasso": ["Zou", 2006, "Journal of the American Statistical Association 101, 1418–1429"],
  "elastic-net": ["Zou and Hastie", 2005, "Journal of the Royal Statistical Society B 67, 301–320"],
  scad: ["Fan and Li", 2001, "Journal of the American Statistical Association 96, 1348–1360"],
  mcp: ["Zhang", 2010, "Annals of Statistics 38, 894–942"],
  aic: ["Akaike", 1974, "IEEE Transactions on Automatic Control 19, 716–723"],
  aicc: ["Hurvich and Tsai", 1989, "Biometrika 76, 297–307"],
  bic: ["Schwarz", 1978, "Annals of Statistics 6, 461–464"],
  ebic: ["Chen and Chen", 2008, "Biometrika 95, 759–771"],
  means: ["Searle, Speed and Milliken", 1980, "The American Statistician 34, 216–221"],
  shares: ["Nakagawa, Johnson and Schielzeth", 2017, "Journal of the Royal Society Interface 14, 20170213"],
};

const APPROXIMATIONS: Readonly<Record<string, string>> = {
  laplace: "Laplace's approximation",
  quadrature: "adaptive Gauss-Hermite quadrature",
};

type Cite = (name: string) => string;

function fitSentence({ model, tests }: Findings, cite: Cite): string {
  const { family, link, likelihood, reml, logLik, random } = model;
  const kind = `${random.length > 0 ? "mixed " : ""}model with the ${family} family and the ${link} link`;
  if (logLik === null && !reml) return `A ${kind} was fitted by the ${likelihood} method${cite(likelihood)}.`;
  const principle = reml ? `restricted maximum likelihood${cite("reml")}` : "maximum likelihood";
  const isShrunken = "selection" in model && !model.selection.refit;
  const known = Object.hasOwn(APPROXIMATIONS, likelihood) ? APPROXIMATIONS[likelihood] : null;
  const isExact = known && (random.length === 0 || stateOf(model).family.normal || tests.test === "satterthwaite");
  const how = isExact ? "" : `, using ${known ?? `the ${likelihood} method`}${cite(likelihood)}`;
  return `A ${kind} was fitted by ${isShrunken ? "penalized " : ""}${principle}${how}.`;
}

function choiceSentence(
  { penalty, criterion, search, fence, posterior, lambda, path, refit }: Selection,
  cite: Cite,
): string {
  const after = refit
    ? " The chosen model was refitted without a penalty, and its tests make no allowance for the selection."
    : "";
  if (posterior) return `Terms were chosen by their inclusion probability under a spike-and-slab prior.${after}`;
  if (fence) return `Terms were chosen by the ${search.replace("-", " ")} method.${after}`;
  if (penalty !== null && path.length < 2)
    return `Terms were chosen by the ${penalty} penalty${cite(penalty)} at lambda ${lambda}.${after}`;
  const among = penalty === null ? "" : `, starting from the path of the ${penalty} penalty${cite(penalty)}`;
  return `Terms were chosen by the ${criterion} criterion${cite(criterion)}${among}.${after}`;
}

export function methodsOf(
  findings: Findings,
  has: { effects: boolean; shares: boolean },
): { text: string; works: string[] } {
  const { model, tests, checks } = findings;
  const cited = new Set<string>();
  const cite: Cite = (name) => {
    if (!Object.hasOwn(WORKS, name)) return "";
    const [authors, year, place] = WORKS[name];
    cited.add(`${authors} (${year}). ${place}.`);
    return ` (${authors} ${year})`;
  };
  const sentences = [
    fitSentence(findings, cite),
    model.residual &&
      `The residuals within ${model.residual.group} had the covariance ${model.residual.structure}(${model.residual.time ?? 1} | ${model.residual.group}).`,
    ...shownParts(model).map(
      ({ title, coefficients }) =>
        `The ${title.toLowerCase()} had the terms ${listed(coefficients.map(({ term }) => term))}.`,
    ),
    "selection" in model && choiceSentence(model.selection, cite),
    model.vcov && `Tests and 95% intervals are by ${TEST_TITLES[tests.test]}${cite(tests.test)}.`,
    has.effects &&
      `Effects are shown as marginal means${cite("means")}, with the levels of other factors weighed equally, covariates at their means and random effects at zero.`,
    has.shares && `Shares of variance are those of the linear predictor${cite("shares")}.`,
    checks && "The model's assumptions were checked against its residuals and by score tests.",
    `The analysis used glmm-select ${VERSION}.`,
  ];
  return { text: sentences.filter(Boolean).join(" "), works: [...cited].sort() };
}
