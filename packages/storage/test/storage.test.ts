import { readFileSync } from "node:fs";
import { extendModel, stateOf, withState } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { defineFamily, fit, fitted, gaussian, loadModel, predict, randomEffects, saveModel, select } from "glmm-select";
import { describe, expect, test } from "vitest";

const sleep = loadData("sleepstudy");
const epil = loadData("epil");
const slopes = () => fit("Reaction ~ Days + (Days | Subject)", sleep);
const plain = (value) => JSON.parse(JSON.stringify(value));

describe("a reloaded model is the same", () => {
  test.each([
    ["slopes", slopes, sleep],
    ["transforms", () => fit("log(Reaction) ~ poly(Days, 2) + (scale(Days) || Subject)", sleep), sleep],
    ["a known sigma", () => fit("Reaction ~ Days + (1 | Subject)", sleep, { family: gaussian({ sigma: 30 }) }), sleep],
    ["no random term", () => fit("y ~ trt * lbase + offset(lage)", epil, { family: "poisson" }), epil],
    ["a selection", () => select("y ~ trt + lbase + lage + (period | subject)", epil, { family: "poisson" }), epil],
    ["a penalized fit", () => select("Reaction ~ Days + (Days | Subject)", sleep, { lambda: 1, refit: false }), sleep],
  ])("%s", (_, make, data) => {
    const model = make();
    const text = saveModel(model);
    const loaded = loadModel(text);
    expect(plain(loaded)).toEqual(plain(model));
    for (const options of [{}, { scale: "link" }, { groups: "new", newGroups: "marginal" }]) {
      expect(predict(loaded, data, options)).toEqual(predict(model, data, options));
    }
    expect(plain(randomEffects(loaded))).toEqual(plain(randomEffects(model)));
    expect(saveModel(loaded)).toBe(text);
  });

  test("fields that a method added, even infinite ones", () => {
    const extra = { limits: [-Infinity, Infinity, Number.NaN] };
    expect(loadModel(saveModel(extendModel(slopes(), { extra }))).extra).toEqual(extra);
  });

  test("a mixture", () => {
    const model = fit("Reaction ~ Days + (1 | Subject)", sleep);
    const state = stateOf(model);
    const dense = (rows, columns, values) => ({ rows, columns, values: Float64Array.from(values) });
    const loadings = [dense(1, 1, [2]), dense(1, 1, [3])];
    const posterior = dense(18, 2, new Array(36).fill(0.5));
    const mixture = { masses: [0.25, 0.75], means: dense(2, 1, [-3, 1]), loadings, posterior, df: 4 };
    const mixed = withState(model, { ...state, blocks: [{ ...state.blocks[0], mixture }] });
    expect(stateOf(loadModel(saveModel(mixed))).blocks[0].mixture).toEqual(mixture);
  });

  test("a group named __proto__", () => {
    const data = Object.fromEntries([...Object.entries(sleep), ["__proto__", sleep.Subject]]);
    const model = fit("Reaction ~ Days + (1 | `__proto__`)", data);
    const loaded = loadModel(saveModel(model));
    expect(Object.values(loaded.groups)).toEqual([18]);
    expect(predict(loaded, data)).toEqual(predict(model, data));
  });
});

test("the file holds no rows", () => {
  const text = saveModel(slopes());
  expect(sleep.Reaction.filter((value) => text.includes(`${value},`))).toEqual([]);
  expect(codeOf(() => fitted(loadModel(text)))).toBe("unsupported");
});

test("a user's family is needed again, and is checked", () => {
  const definition = { name: "counts", logDensity: (y, eta) => y * eta - Math.exp(eta), mean: Math.exp };
  const family = defineFamily(definition);
  const model = fit("y ~ lbase + (1 | subject)", epil, { family });
  const text = saveModel(model);
  expect(predict(loadModel(text, { family }), epil)).toEqual(predict(model, epil));
  expect(codeOf(() => loadModel(text))).toBe("unknown-family");
  const other = defineFamily({ ...definition, mean: (eta) => eta });
  expect(codeOf(() => loadModel(text, { family: other }))).toBe("unknown-family");
});

describe("a damaged file is refused", () => {
  const text = saveModel(slopes());
  test.each([
    [(saved) => Object.assign(saved, { version: 99 }), /version 99/],
    [(saved) => Object.assign(saved, { format: "other" }), /not a saved model/],
    [(saved) => saved.state.coefficients.pop(), /state.coefficients/],
    [(saved) => saved.state.coefficients.fill(1), /model.fixed/],
    [(saved) => saved.state.blocks[0].modes.pop(), /state.blocks.0/],
    [(saved) => saved.state.blocks[0].loadings[1].fill("2"), /state.blocks.0.loadings.1.0/],
    [(saved) => Object.assign(saved.model, { nobs: undefined }), /model.nobs/],
  ])("%#", (damage, message) => {
    const saved = JSON.parse(text);
    damage(saved);
    expect(() => loadModel(JSON.stringify(saved))).toThrow(message);
  });

  test.each([text.slice(0, 500), "", "null", "[]"])("text %#", (broken) => {
    expect(codeOf(() => loadModel(broken))).toBe("invalid-model");
  });
});

test("a file of version 1 still loads", () => {
  const model = loadModel(readFileSync(new URL("fixtures/sleepstudy-v1.json", import.meta.url), "utf8"));
  // lme4's fitted values for the first two rows.
  expectClose(predict(model, { Days: [0, 1], Subject: [308, 308] }), [254.2209, 273.7637], 2e-3);
});
