import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, fitted, type Model, predict, predictProbabilities, residuals, select, simulate } from "glmm-select";
import { describe, expect, test } from "vitest";
import { expectCoefficients, expectSameFit, expectSurvivesSaving, sds, warningCodes } from "./model-assertions.js";

const [soup, wine, toenail] = ["soup", "wine", "toenail"].map(loadData);
const MULTINOMIAL = { family: "multinomial" };

/** The first row's probabilities, averaged over new groups, equal the shares of its simulated categories. */
function expectDrawsFollowProbabilities(model: Model, row: object, scores: number[]): void {
  const draws = simulate(model, { data: indices(20000).map(() => row) })[0];
  const shares = scores.map((score) => draws.filter((draw) => draw === score).length / draws.length);
  expectClose(Object.values(predictProbabilities(model, [row], { newGroups: "marginal" })[0] ?? {}), shares, 0.012);
}

describe("identities", () => {
  const bacteria = loadData("bacteria");
  const formula = "y ~ trt + week + (1 | ID)";

  test.each([
    ["ordinal", "logit", "laplace"],
    ["ordinal", "probit", "laplace"],
    ["ordinal", "logit", "quadrature"],
    ["multinomial", "logit", "laplace"],
  ])("%s with two categories is binomial (%s, %s)", (family, link, likelihood) => {
    const [model, binomial] = [family, "binomial"].map((own) =>
      fit(formula, bacteria, { family: own, link, likelihood }),
    );
    expectSameFit(model, binomial);
    expectClose(model.bic, binomial.bic, 1e-6);
    const successes = (own: Model) => predictProbabilities(own, bacteria).map((row) => row?.y ?? null);
    expectClose(successes(model), successes(binomial), 1e-5);
  });

  test("matched pairs are a logistic fit to their differences, with no intercept", () => {
    const random = createRandom(5);
    const slopes = indices(20).map(() => 1 + random.normal());
    const pairs = indices(400).map((pair) => {
      const [first, second] = indices(2).map(() => ({ pair, g: pair % 20, x: random.normal(), z: random.normal() }));
      const [x, z] = [first.x - second.x, first.z - second.z];
      const y = Number(random.uniform() < 1 / (1 + Math.exp(0.5 * z - slopes[first.g] * x)));
      return {
        members: [
          { ...first, y },
          { ...second, y: 1 - y },
        ],
        difference: { g: first.g, x, z, y },
      };
    });
    const [members, differences] = [pairs.flatMap((pair) => pair.members), pairs.map((pair) => pair.difference)];
    for (const terms of ["x + z", "x + z + (0 + x | g)"]) {
      const matched = fit(`y ~ ${terms}`, members, { family: "conditional-logit", strata: "pair" });
      expectSameFit(matched, fit(`y ~ 0 + ${terms}`, differences, { family: "binomial" }));
    }
  });

  test("an unstructured multinomial fit does not depend on the baseline", () => {
    const category = "cut(SURENESS, c(0, 2, 5, 6))";
    const [first, last] = [category, `relevel(${category}, "(5,6]")`].map((y) =>
      fit(`${y} ~ PROD + (1 | RESP)`, soup, MULTINOMIAL),
    );
    expectClose(first.logLik, last.logLik, 1e-6);
  });
});

describe("ordinal", () => {
  const model = fit("rating ~ temp + contact + (1 | judge)", wine, { family: "ordinal" });

  test("probabilities follow the listed thresholds, and predict gives their mean", () => {
    const row = { temp: "warm", contact: "no" };
    const below = model.fixed.slice(0, 4).map(({ estimate }) => 1 / (1 + Math.exp(model.fixed[4].estimate - estimate)));
    const wanted = [...below, 1].map((p, j) => p - (below[j - 1] ?? 0));
    const [got, missing] = predictProbabilities(model, [row, { ...row, temp: null }], { newGroups: "zero" });
    expect([Object.keys(got ?? {}), missing]).toEqual([["1", "2", "3", "4", "5"], null]);
    expectClose(Object.values(got ?? {}), wanted, 1e-12);
    expectClose(predict(model, [row], { newGroups: "zero" }), sum(wanted.map((p, j) => p * (j + 1))), 1e-12);
    expectClose(
      residuals(model),
      fitted(model).map((mean, i) => Number(wine.rating[i]) - Number(mean)),
      1e-12,
    );
    expectDrawsFollowProbabilities(model, row, [1, 2, 3, 4, 5]);
  });

  test("the thresholds stay when the formula has no intercept", () => {
    expectSameFit(fit("rating ~ 0 + temp + contact + (1 | judge)", wine, { family: "ordinal" }), model);
  });
});

describe("multinomial", () => {
  const y = "cut(SURENESS, c(0, 2, 5, 6))";

  test("equals nnet's multinom", () => {
    const model = fit(`${y} ~ PROD + EASY`, soup, MULTINOMIAL);
    expectClose(model.logLik, -1867.0844519, 1e-6);
    expectCoefficients(
      model.fixed,
      [0.1565007, -0.1476981, 0.5544445, 1.495108, -0.06691217, -0.02302757],
      [0.2323195, 0.2205603, 0.1295639, 0.1210382, 0.03494218, 0.0323852],
    );
    expect([model.nobs, model.fixed[2].term]).toEqual([1847, "(2,5]:PRODTest"]);
    expectClose(Object.values(predictProbabilities(model, soup)[0] ?? {}), [0.4054613, 0.2968245, 0.2977143], 1e-5);
  });

  test("with random effects equals glmmTMB's Poisson fit with an effect of sd 10,000 for each observation", () => {
    const model = fit(`${y} ~ PROD + (1 | RESP)`, soup, MULTINOMIAL);
    expectClose(model.logLik, -1836.3296105, 1e-4);
    expectCoefficients(
      model.fixed,
      [-0.3259884, -0.3578443, 0.5317722, 1.594703],
      [0.1047099, 0.1042443, 0.1344812, 0.1273918],
    );
    expectClose([...sds(model), model.random[0].correlation[0][1]], [0.6154398, 0.5905269, -0.01837745], 1e-4);
    expectSurvivesSaving(model, soup, predictProbabilities);
    expectDrawsFollowProbabilities(model, { PROD: "Test" }, [0, 1, 2]);
    expect(codeOf(() => predict(model, soup))).toBe("unsupported");
  });

  test("two columns of counts are a binomial response", () => {
    const [cbpp, terms] = [loadData("cbpp"), "period + (1 | herd)"];
    const model = fit(`cbind(size - incidence, incidence) ~ ${terms}`, cbpp, MULTINOMIAL);
    expectSameFit(model, fit(`cbind(incidence, size - incidence) ~ ${terms}`, cbpp, { family: "binomial" }), 1e-5);
    expect(model.fixed[1].term).toBe("incidence:period");
  });

  test.each(["a", "c"])("a level that lacks the category %s is separated", (lacking) => {
    const rows = indices(90).map((i) => ({ y: "abc"[i % 3], f: i < 45 ? "u" : "v" }));
    const model = fit(
      "y ~ f",
      rows.filter((row) => row.f === "u" || row.y !== lacking),
      MULTINOMIAL,
    );
    expect(warningCodes(model)).toEqual(["separation"]);
  });
});

describe("matched sets", () => {
  const options = { family: "conditional-logit", strata: "patientID" };

  test("with several cases equal survival's exact clogit", () => {
    const model = fit("outcome ~ time * treatment", toenail, options);
    expectClose(model.logLik, -188.9437721, 1e-6);
    expectCoefficients(model.fixed, [0.3815947, 0.09811973], [0.0470944, 0.0736234]);
    expect(warningCodes(model)).toEqual(["dropped-rows", "aliased-columns"]);
    expectSurvivesSaving(model, toenail, predict);
    const first = toenail.patientID.flatMap((id, i) => (id === 1 ? [i] : []));
    const inFirst = (values: (number | null)[]) => sum(first.map((i) => Number(values[i])));
    expectClose([predict(model, toenail), residuals(model)].map(inFirst), [1, 0], 1e-12);
    expectClose(inFirst(simulate(model)[0]), inFirst(fitted(model)), 1e-12);
  });

  test("with a random slope equal Laplace's approximation over the listed subsets, in R", () => {
    const model = fit("outcome ~ time + (0 + time | patientID)", toenail, options);
    expectClose(model.logLik, -119.5052626, 1e-6);
    expectCoefficients(model.fixed, [2.036672], [0.4210977]);
    expectClose(sds(model), 1.910196, 1e-4);
  });

  test("with hundreds of cases a set equal the conditional odds ratio of R's mantelhaen.test", () => {
    const { center, treat, deaths, total } = loadData("betablocker");
    const rows = center.flatMap((_, i) =>
      [0, 1].map((y) => ({
        center: center[i],
        treat: treat[i],
        y,
        n: y ? deaths[i] : Number(total[i]) - Number(deaths[i]),
      })),
    );
    const model = fit("y ~ treat", rows, { ...options, strata: "center", frequencies: "n" });
    expectClose([model.fixed[0].estimate, model.logLik], [-0.2606692, -5886.65145], 1e-5);
  });
});

describe("select finds the true terms", () => {
  const random = createRandom(8);
  const gumbel = () => -Math.log(-Math.log(random.uniform()));
  const covariates = () => ({ x1: random.normal(), x2: random.normal(), x3: random.normal(), x4: random.normal() });
  const effects = indices(40).map(() => [random.normal(), random.normal()]);

  test("of a multinomial response", () => {
    const rows = indices(1200).map((i) => {
      const [row, [b, c]] = [{ ...covariates(), g: i % 40 }, effects[i % 40]];
      const utilities = [0, row.x1 + b, c - row.x1 + row.x3].map((value) => value + gumbel());
      return { ...row, y: "abc"[utilities.indexOf(Math.max(...utilities))] };
    });
    expect(select("y ~ . + (. | g)", rows, MULTINOMIAL).formula).toMatch(/^y ~ x1 \+ x3 \+ \(1 \|+ g\)$/);
  });

  test("of matched sets", () => {
    const rows = indices(600).flatMap((set) => {
      const members = indices(4).map(() => ({ ...covariates(), set, g: set % 40 }));
      const utilities = members.map(({ x1, x3, g }) => (1 + effects[g][0]) * x1 - 0.6 * x3 + gumbel());
      return members.map((member, r) => ({ ...member, y: Number(utilities[r] === Math.max(...utilities)) }));
    });
    const model = select("y ~ . + (0 + . | g)", rows, { family: "conditional-logit", strata: "set" });
    expect(model.formula).toBe("y ~ 0 + x1 + x3 + (0 + x1 | g)");
  });
});

test("a random effect for each single outcome earns a warning", () => {
  const model = fit("rating ~ (1 || bottle:judge)", wine, MULTINOMIAL);
  expect(warningCodes(model)).toContain("weakly-identified");
});
