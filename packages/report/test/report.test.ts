import { dot, sum } from "@glmm-select/core";
import { extendModel } from "@glmm-select/model";
import { renderPlots, renderReport } from "@glmm-select/report";
import { expectClose, loadData } from "@glmm-select/testing";
import { defineFamily, fit, loadModel, marginalMeans, saveModel, select, simulate } from "glmm-select";
import { parseHTML } from "linkedom";
import { describe, expect, test } from "vitest";
import { residualPoints } from "../src/residual-points.js";

const [sleep, epil] = ["sleepstudy", "epil"].map(loadData);
const namesOf = (model) => renderPlots(model).map(({ name }) => name);
const chosen = select("Reaction ~ Days + I(Days^2) + (Days | Subject)", sleep);

test("a selection's page has every plot and the model's figures, and needs nothing else", () => {
  const names = [
    "estimates",
    "term-1",
    "fixed-path",
    "random-path",
    "criterion",
    "effects-1",
    "effects-2",
    "residuals",
    "quantiles",
  ];
  expect(namesOf(chosen)).toEqual(names);
  const page = renderReport(chosen);
  const { document } = parseHTML(page);
  expect(document.querySelectorAll("figure svg")).toHaveLength(names.length);
  expect(document.querySelector(".formula").textContent).toBe(chosen.formula);
  expect(document.querySelector("table").textContent).toContain("10.47");
  expect(page).not.toMatch(/<script|<link|src=|href=|url\(|NaN|undefined/);
  expect(renderReport(chosen)).toBe(page);
});

test("every subject is drawn, the fastest to slow first", () => {
  const { document } = parseHTML(renderPlots(chosen).find(({ name }) => name === "effects-2").svg);
  const labels = [...document.querySelectorAll("circle title")].map(({ textContent }) => textContent);
  expect([labels.length, labels[0], labels.at(-1)]).toEqual([18, "308", "335"]);
});

describe("other models", () => {
  const counts = defineFamily({ name: "counts", logDensity: (y, eta) => y * eta - Math.exp(eta), mean: Math.exp });
  test.each([
    ["loaded", () => loadModel(saveModel(chosen)), "criterion", "residuals"],
    [
      "two stages",
      () => select("Reaction ~ Days + (Days | Subject)", sleep, { search: "two-stage" }),
      "random-path",
      "effects-3",
    ],
    ["a fence", () => select("Reaction ~ Days + (1 | Subject)", sleep, { search: "fence" }), "estimates", "criterion"],
    ["only a mean", () => fit("Reaction ~ 1", sleep), "quantiles", "effects-1"],
    ["no fixed part", () => fit("Reaction ~ 0 + (1 | Subject)", sleep), "effects-1", "estimates"],
    [
      "penalized",
      () => select("Reaction ~ Days + (Days | Subject)", sleep, { lambda: 1, refit: false }),
      "estimates",
      "effects-3",
    ],
    [
      "ordinal",
      () => fit("rating ~ temp + (1 | judge)", loadData("wine"), { family: "ordinal" }),
      "quantiles",
      "criterion",
    ],
    [
      "multinomial",
      () => fit("factor(rating) ~ temp", loadData("wine"), { family: "multinomial" }),
      "estimates",
      "residuals",
    ],
    [
      "matched sets",
      () => fit("V4 ~ y", epil, { family: "conditional-logit", strata: "subject" }),
      "quantiles",
      "effects-1",
    ],
    ["frequencies", () => fit("y ~ lbase", epil, { family: "poisson", frequencies: "period" }), "term-1", "effects-1"],
    ["a user's family", () => fit("y ~ lbase + (1 | subject)", epil, { family: counts }), "residuals", "quantiles"],
  ])("%s", (_, make, present, absent) => {
    const model = make();
    expect(namesOf(model)).toContain(present);
    expect(namesOf(model)).not.toContain(absent);
    expect(renderReport(model)).not.toMatch(/NaN|undefined|null/);
  });
});

test("a slope that the selection centred is still named on its path", () => {
  const model = select("y ~ lbase + period + (period | subject)", epil, {
    family: "poisson",
    keep: "(period | subject)",
    covariance: "diagonal",
  });
  const centred = extendModel(model, { random: [{ ...model.random[0], terms: ["(Intercept)", "I(period - 2.5)"] }] });
  expect(renderPlots(centred).find(({ name }) => name === "random-path").svg).toContain(">period<");
});

test("a zero part has a table of its own", () => {
  const model = fit("y ~ lbase", epil, { family: "zero-inflated-poisson", zeroFormula: "~ lage" });
  const tables = [...parseHTML(renderReport(model)).document.querySelectorAll("table")];
  expect(tables.slice(0, 2).map(({ textContent }) => textContent.includes("lage"))).toEqual([false, true]);
});

test("quantile residuals are standard normal under the model, and wide under overdispersion", () => {
  const fitCounts = (data) => fit("y ~ lbase", data, { family: "poisson" });
  const moments = (model) => {
    const values = residualPoints(model).points.map(({ residual }) => residual);
    return [sum(values) / values.length, dot(values, values) / values.length];
  };
  const real = fitCounts(epil);
  expectClose(moments(fitCounts({ ...epil, y: simulate(real, { seed: 5 })[0] })), [0, 1], 0.2);
  expect(moments(real)[1]).toBeGreaterThan(1.7);
});

test("names and levels stay text", () => {
  const name = `<b>&"'\u001b`;
  const data = {
    y: sleep.Reaction,
    [name]: sleep.Days,
    "</title><i>": sleep.Subject.map((id) => `</text><u id="${id}">&`),
  };
  const model = select("y ~ . + (. | `</title><i>`)", data);
  const { document } = parseHTML(renderReport(model, { title: "</title><b>" }));
  expect(document.querySelectorAll("b, i, u")).toHaveLength(0);
  expect(document.querySelector("table").textContent).toContain(`<b>&"'\uFFFD`);
  for (const { svg } of renderPlots(model)) {
    expect(svg).toMatch(/^<svg[^>]* xmlns="http:\/\/www.w3.org\/2000\/svg"/);
    expect(svg).not.toMatch(/<[biu][ >]|&(?!amp;|lt;|gt;|quot;|#\d+;)|[^\P{Cc}\n]/u);
  }
});

describe("a report to send", () => {
  const formula = "count ~ spp * mined + (1 | site)";
  const model = fit(formula, loadData("salamanders"), { family: "poisson" });
  const { document } = parseHTML(renderReport(model, { dataName: "survey.csv", exponentiate: true }));
  const textOf = (selector) =>
    [...document.querySelectorAll(selector)].map(({ textContent }) => textContent).join("\n");

  test("opens with the result, and says what was analysed", () => {
    expect(textOf(".brief")).toMatch(
      /evidence .* of spp, mined and spp:mined[\s\S]*marginal R²[\s\S]*failed \d .*overdispersion/,
    );
    expect(textOf(".facts")).toMatch(/644 rows of survey.csv, and dropped none[\s\S]*spp = DES-L and mined = no/);
    expect(textOf("section:last-of-type")).toMatch(
      /Laplace's approximation \(Tierney[\s\S]*glmm-select \d[\s\S]*Kadane \(1986\)/,
    );
    expect(textOf("th")).toContain("rate ratio");
  });

  test("gives the checks' verdict under the residuals", () => {
    expect(textOf("figcaption")).toContain("The poisson family does not fit: the checks flag overdispersion");
  });

  test("says what a selection left out", () => {
    expect(renderReport(chosen)).toContain("the selection kept Days. It left out I(Days^2).");
  });

  test("draws each mean of an interaction where it belongs", () => {
    const means = marginalMeans(model, { of: "spp", by: "mined" });
    const circles = [...parseHTML(renderPlots(means)[0].svg).document.querySelectorAll("circle")];
    const heights = circles.map((circle) => Number(circle.getAttribute("cy")));
    const relative = (values) => values.map((value) => (value - values[0]) / (values[1] - values[0]));
    expectClose(relative(heights), relative(means.means.map(({ estimate }) => estimate)), 1e-6);
  });
});
