import { inspect } from "node:util";
import { loadData } from "@glmm-select/testing";
import { fit, loadModel, marginalMeans, saveModel, selectGraph, summary } from "glmm-select";
import { expect, test } from "vitest";

const [sleep, bacteria] = ["sleepstudy", "bacteria"].map(loadData);

test.each([
  ["y ~ trt", "bacteria", "binomial", 'Models the probability that y is "y", and not "n".'],
  ["cbind(incidence, size - incidence) ~ 1", "cbpp", "binomial", "a success: incidence, against size - incidence."],
  ["rating ~ temp", "wine", "ordinal", 'from low to high: "1", "2"'],
  ["factor(rating) ~ temp", "wine", "multinomial", 'each category of factor(rating) against "1".'],
])("the summary of %s names the event", (formula, data, family, sentence) => {
  expect(summary(fit(formula, loadData(data), { family }))).toContain(sentence);
});

test("an ar1() term has one sd, also when saved, and a centred slope reads as its variable", () => {
  const model = fit("Reaction ~ Days + ar1(0 + factor(Days) | Subject)", sleep);
  for (const own of [model, loadModel(saveModel(model))]) expect(summary(own).match(/46\.08/g)).toHaveLength(1);
  const centred = summary(fit("Reaction ~ Days + (I(Days - 4.5) || Subject)", sleep));
  expect(centred).toMatch(/Random effects[\s\S]* Days +5\.\d+\n/);
  expect(centred).toContain("the intercept is taken at Days = 4.5.");
});

test("console.log shows the summary, with control characters escaped", () => {
  const shown = inspect(
    fit("Reaction ~ f + (1 | Subject)", { ...sleep, f: sleep.Days.map((day) => (day < 5 ? "a" : "b\u001b")) }),
  );
  expect(shown).toMatch(/Fixed effects[\s\S]*fb\\u001b[\s\S]*Residual sd/);
});

test("ratios, intervals, means and graphs have summaries", () => {
  const model = fit("y ~ trt", bacteria, { family: "binomial" });
  const text = summary(model, { exponentiate: true, intervals: true });
  expect(text).toMatch(/estimate +se +lower +upper[\s\S]*odds ratio/);
  expect(text).toContain(Math.exp(model.fixed[1].estimate).toPrecision(4));
  expect(summary(marginalMeans(model, { of: "trt" }))).toMatch(/placebo +0\.8750/);
  const graph = selectGraph(loadData("epil"), { columns: ["y", "base", "age"], lambda: 0.1, threshold: 0.2 });
  expect(summary(graph)).toMatch(
    new RegExp(`3 variables[\\s\\S]*y +base +${graph.edges[0].partialCorrelation.toFixed(3)}`),
  );
});
