import { createRandom, indices, sum } from "@glmm-select/core";
import { fit, fitted, predict } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";
import { fitMoments, gee } from "../src/index.js";

const estimates = ({ fixed }) => fixed.map(({ estimate }) => estimate);
const errors = ({ fixed }) => fixed.map(({ se }) => se);
const variances = ({ varianceComponents, sigma }) => [
  ...varianceComponents.map(({ variance }) => variance),
  sigma ** 2,
];
const onRows = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, rows.map((i) => cells[i])]));
const epil = loadData("epil");
const SEIZURES = "y ~ lbase * trt + lage + V4";

describe("gee", () => {
  const seizures = (options, data = epil) =>
    gee(SEIZURES, data, { family: "poisson", cluster: "subject", time: "period", ...options });

  test.each([
    ["independence", [1.89792, -0.34588, 0.1782, 0.56154, 0], 4.3017, 10.365],
    ["exchangeable", [1.89488, -0.3415, 0.18025, 0.56254, 0.35735], 4.3041, 10.478],
    ["ar1", [1.90549, -0.39154, 0.17132, 0.62512, 0.50544], 4.3591, 10.003],
    ["unstructured", [1.90778, -0.38666, 0.17073, 0.62823, 0.65252], 4.3448, 9.543],
  ])("%s matches geepack, in any order of the rows", (correlation, figures, dispersion, cic) => {
    const model = seizures({ correlation }, onRows(epil, createRandom(1).permutation(236)));
    const { fixed, working } = model;
    const alpha = working.alpha ?? working.matrix?.[1][2] ?? 0;
    expectClose([fixed[0].estimate, fixed[2].estimate, fixed[2].se, fixed[5].estimate, alpha], figures, 1e-5);
    expectClose(model.dispersion, dispersion, 1e-4);
    expectClose(model.cic, cic, 1e-3);
    expect([model.converged, model.logLik, model.aic]).toEqual([true, null, null]);
  });

  test("QIC, the other errors, and prediction", () => {
    const model = seizures({});
    expectClose(model.qic, -5955.18, 0.01);
    expectClose(
      ["model", "small-sample"].map((standardErrors) => seizures({ standardErrors }).fixed[2].se),
      [0.18195, 0.21205],
      1e-5,
    );
    expectClose(predict(model, epil), fitted(model), 1e-10);
  });

  test("ar1 does not depend on the unit of time", () => {
    const days = seizures({ correlation: "ar1" }, { ...epil, period: epil.period.map((period) => 14 * period) });
    expectClose(days.working.alpha ** 14, 0.50544, 1e-5);
  });

  test("iterative weighted least squares matches gls", () => {
    const data = loadData("orthodont");
    const growth = (standardErrors, own = data) =>
      gee('distance ~ relevel(Sex, "Male") * age', own, {
        cluster: "Subject",
        time: "age",
        correlation: "iwls",
        standardErrors,
      });
    const model = growth("model");
    expectClose(estimates(model), [15.8423, 1.5831, 0.8268, -0.3504], 1e-4);
    expectClose(errors(model), [0.9356, 1.4658, 0.0791, 0.1239], 1e-4);
    expectClose(
      model.working.matrix.map((row, j) => row[j]),
      [5.119, 3.928, 5.98, 4.618],
      1e-3,
    );
    expectClose(errors(growth("jackknife")), [2.252, 2.418, 0.178, 0.196], 1e-3);
    const seen = indices(108).filter(
      (i) => data.age[i] < 14 || !["M01", "M02", "F01", "F02"].includes(data.Subject[i]),
    );
    expectClose(estimates(growth("model", onRows(data, seen))), [16.0429, 1.9001, 0.803, -0.3821], 1e-4);
  });

  test("refuses what it cannot do", () => {
    expect(codeOf(() => gee(SEIZURES, epil))).toBe("invalid-option");
    expect(codeOf(() => seizures({ correlation: "ar1", time: undefined }))).toBe("invalid-option");
    expect(codeOf(() => seizures({ correlation: "ar1", time: "V4" }))).toBe("invalid-data");
    expect(codeOf(() => seizures({ cluster: "subjet" }))).toBe("unknown-column");
    expect(codeOf(() => gee("y ~ (1 | subject)", epil, { cluster: "subject" }))).toBe("unsupported");
  });
});

describe("variance components", () => {
  const lambs = (method) =>
    fitMoments("weight ~ 0 + factor(line) + relevel(age, 3) + (1 | sire)", loadData("lambs"), { method });

  test("the lambs", () => {
    expectClose(variances(lambs("henderson")), [0.764, 2.796], 1e-3);
    expectClose(variances(lambs()), [0.323, 3.116], 1e-3);
    expectClose(estimates(lambs()), [10.5637, 12.3028, 10.9962, 10.264, 10.965, -0.0109, -0.1393], 1e-4);
    expectClose(variances(lambs("minque-1")), [0.8602, 2.8572], 1e-4);
    expectClose(variances(lambs("iterated-minque")), [0.51136, 2.99593], 1e-5);
  });

  test.each([
    ["dyestuff", "Yield ~ (1 | Batch)"],
    ["penicillin", "diameter ~ (1 | plate) + (1 | sample)"],
    ["pastes", "strength ~ (1 | batch/cask)"],
    ["sleepstudy", "Reaction ~ Days + (I(Days - 4.5) || Subject)"],
  ])("balanced %s agrees with REML", (name, formula) => {
    const { random, sigma } = fit(formula, loadData(name), { reml: true });
    const reml = [...random.flatMap(({ sd }) => sd), sigma].map((sd) => sd ** 2);
    for (const method of ["henderson", "minque", "minque-1"]) {
      const ratios = variances(fitMoments(formula, loadData(name), { method })).map(
        (variance, j) => variance / reml[j],
      );
      expectClose(
        ratios,
        reml.map(() => 1),
        1e-4,
        method,
      );
    }
  });

  test("a negative variance is reported and flagged", () => {
    const model = fitMoments("Yield ~ (1 | Batch)", loadData("dyestuff2"), { method: "henderson" });
    expect(model.varianceComponents[0].variance).toBeLessThan(0);
    expect([model.random[0].sd, model.warnings[0].code]).toEqual([[0], "negative-variance"]);
    for (const method of ["henderson", "minque"]) {
      expect(codeOf(() => fitMoments("Yield ~ Batch + (1 | Batch)", loadData("dyestuff"), { method }))).toBe(
        "redundant-random-terms",
      );
    }
  });
});

describe("the moment estimator", () => {
  test("a Poisson response has a closed form", () => {
    const model = fitMoments(`${SEIZURES} + (1 | subject)`, epil, { family: "poisson" });
    const [intercept, ...slopes] = estimates(fit(SEIZURES, epil, { family: "poisson" }));
    expectClose(
      [model.varianceComponents[0].variance, ...estimates(model)],
      [0.19292, intercept - 0.19292 / 2, ...slopes],
      1e-5,
    );
  });

  test("with no root, the variance is zero", () => {
    const model = fitMoments("cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)", loadData("cbpp"), {
      family: "binomial",
    });
    expect([model.converged, model.random[0].sd, model.warnings[0].code]).toEqual([true, [0], "boundary"]);
  });

  test("crossed factors meet their equations in simulation from the fit", () => {
    const random = createRandom(2);
    const draw = (intercept, sds) => {
      const [a, b] = sds.map((sd) => indices(10).map(() => sd * random.normal()));
      return indices(200).map((i) =>
        Number(random.uniform() < 1 / (1 + Math.exp(-intercept - a[i % 10] - b[Math.floor(i / 20)]))),
      );
    };
    const data = {
      y: draw(0.3, [1.5, 1]),
      a: indices(200).map((i) => i % 10),
      b: indices(200).map((i) => Math.floor(i / 20)),
    };
    const pairs = (y, group) =>
      sum(
        indices(10)
          .map((k) => sum(y.filter((_, i) => group[i] === k)))
          .map((total) => total * (total - 1)),
      );
    const statistics = (y) => [sum(y), pairs(y, data.a), pairs(y, data.b)];
    const model = fitMoments("y ~ (1 | a) + (1 | b)", data, { family: "binomial" });
    const draws = indices(6000).map(() =>
      statistics(
        draw(
          model.fixed[0].estimate,
          model.random.map(({ sd }) => sd[0]),
        ),
      ),
    );
    expectClose(
      statistics(data.y).map((own, j) => sum(draws.map((all) => all[j])) / 6000 / own),
      [1, 1, 1],
      0.015,
    );
  });

  test("the second step adds nothing where the groups are alike", () => {
    const data = { y: epil.y.map((count) => Number(count > 4)), subject: epil.subject };
    const [one, two] = ["moments", "two-step-moments"].map((method) =>
      fitMoments("y ~ (1 | subject)", data, { family: "binomial", method }),
    );
    expectClose([...estimates(two), ...two.random[0].sd], [...estimates(one), ...one.random[0].sd], 1e-5);
    expectClose(errors(two)[0] / errors(one)[0], 1, 0.1);
  });
});
