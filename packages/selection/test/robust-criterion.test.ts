import { createRandom, indices, sum } from "@glmm-select/core";
import { countWrongTerms, FIELD_DESIGNS, simulateField } from "@glmm-select/designs";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { select, summary } from "glmm-select";
import { describe, expect, test } from "vitest";

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

describe.each(["overdispersed", "serial", "slopes-not-offered", "unequal-variance"])("%s", (name) => {
  const { formula, data, family, truth } = simulateField(FIELD_DESIGNS[name], 900);
  const model = select(formula, data, { family });

  test("finds the true terms, and warns", () => {
    expect(countWrongTerms(model, truth)).toEqual({ fixed: 0, random: 0 });
    expect(codesOf(model)).toContain(FIELD_DESIGNS[name].misfit);
  });

  test("its score makes no allowance for misfit", () => {
    const { misfit, score, tried } = model.selection;
    expect(misfit).toBeDefined();
    expect(summary(model).includes("Misfit changed the choice")).toBe(misfit.changedChoice);
    expect(score + 2 * model.logLik).toBeGreaterThan(0);
    expect(score + 2 * model.logLik).toBeLessThan(12 * model.df);
    expect(tried.filter(({ chosen }) => chosen).map((own) => own.formula)).toEqual([model.formula]);
  });

  test("units, origins and the order of the rows change nothing", () => {
    const moved = Object.entries(data).map(([key, column]) => [
      key,
      Array.from(column, (value) => (key[0] === "x" ? 30 - 7 * value : value)).reverse(),
    ]);
    const again = select(formula, Object.fromEntries(moved), { family });
    expect(again.formula).toBe(model.formula);
    expectClose(again.selection.tried[0].score, model.selection.tried[0].score, 0.1);
  });
});

test("a group-level term pays for its groups, and a row-level term for the rows", () => {
  const among = [
    "distance ~ age + (1 | Subject)",
    "distance ~ age + Sex + (1 | Subject)",
    "distance ~ Sex + (1 | Subject)",
  ];
  const { tried } = select(among[1], loadData("orthodont"), { search: "all", among }).selection;
  const costOf = (formula) =>
    tried.filter((own) => own.formula === formula).map(({ score, logLik }) => score + 2 * logLik)[0];
  const [rowLevel, choice] = [Math.log(108), 2 * Math.log(2)];
  expectClose(costOf(among[0]), (108 / 106) * (3 * rowLevel + choice) + Math.log(27), 1e-9);
  expectClose(
    costOf(among[2]),
    (108 / 106) * (2 * rowLevel + 3.84 + choice) + 3.84 * (27 / 24.5 - 1) + Math.log(27),
    1e-9,
  );
});

test("counts and single trials pay alike", () => {
  const random = createRandom(1);
  const counts = indices(24).map((i) => ({ g: i % 8, x: random.normal(), k: random.binomial(20, 0.3 + (i % 8) / 20) }));
  const trials = counts.flatMap((row) => indices(20).map((j) => ({ ...row, y: Number(j < row.k) })));
  const gaps = (response, rows) => {
    const { tried } = select(`${response} ~ x + (1 | g)`, rows, { family: "binomial", search: "all" }).selection;
    return tried.map(({ score }) => score - tried[0].score);
  };
  expectClose(gaps("cbind(k, 20 - k)", counts), gaps("y", trials), 0.01);
});

test("a tally of zeros and ones is not taken for overdispersion", () => {
  const random = createRandom(2);
  const rows = indices(40).flatMap((i) => {
    const [x, noise] = [random.normal(), random.normal()];
    const ones = random.binomial(50, 1 / (1 + Math.exp(-0.25 * x)));
    return [0, 1].map((y) => ({ g: i % 8, x, noise, y, n: y ? ones : 50 - ones }));
  });
  const model = select("y ~ x + noise + (1 | g)", rows, { family: "binomial", weights: "n" });
  expect([model.formula, model.selection.misfit, codesOf(model)]).toEqual(["y ~ x", undefined, []]);
});

test("aicc, and the weights of models and terms", () => {
  const model = select("distance ~ age + Sex + (1 | Subject)", loadData("orthodont"), {
    criterion: "aicc",
    search: "all",
  });
  const { tried, termWeights, score } = model.selection;
  expectClose(score, model.aic + (2 * model.df * (model.df + 1)) / (108 - model.df - 1), 1e-3);
  expect(tried[0]).toMatchObject({ chosen: true, df: model.df });
  expectClose(sum(tried.map(({ weight }) => weight)), 1, 1e-12);
  expectClose(tried[1].weight / tried[0].weight, Math.exp((tried[0].score - tried[1].score) / 2), 1e-12);
  const withSex = sum(tried.filter(({ formula }) => formula.includes("Sex")).map(({ weight }) => weight));
  expectClose(termWeights.find(({ term }) => term === "Sex").weight, withSex, 1e-12);
  expect(summary(model)).toContain("Summed weight of each term");
});

test("effects that are perfectly dependent are not returned as a full covariance", () => {
  for (const seed of indices(4)) {
    const random = createRandom(seed);
    const rows = indices(20).flatMap((g) => {
      const u = random.normal();
      return indices(10)
        .map(() => random.normal())
        .map((x) => ({ g, x, y: x + u * (1 + 0.7 * x) + random.normal() }));
    });
    expect(codesOf(select("y ~ x + (x | g)", rows))).not.toContain("boundary");
  }
});

describe("holes", () => {
  const { formula, data, truth } = simulateField(FIELD_DESIGNS["missing-cells"], 900);

  test("by default they drop the row, with advice", () => {
    const { message } = select(formula, data).warnings.find(({ code }) => code === "dropped-rows");
    expect(message).toContain('incomplete: "use"');
  });

  test('"use" loses only the rows that the chosen model cannot have', () => {
    const y = data.y.map((value, row) => (row === 3 ? Number.NaN : value));
    const site = data.g.map((_, row) => (row % 9 === 0 ? null : "ab"[row % 2]));
    const model = select(formula, { ...data, y, site }, { incomplete: "use" });
    expect(countWrongTerms(model, truth)).toEqual({ fixed: 0, random: 0 });
    expect(model.droppedRows).toEqual(
      indices(y.length).filter((row) => Number.isNaN(y[row] + data.x1[row] + data.x2[row])),
    );
    expect(codesOf(model)).toContain("dropped-rows");
  });

  test("a term does not stay for standing in for another's holes", () => {
    const random = createRandom(2);
    const rows = indices(400).map(() => {
      const x = random.normal();
      return { y: 2 * x + random.normal(), proxy: x + 0.7 * random.normal(), x: random.uniform() < 0.2 ? null : x };
    });
    expect(select("y ~ x + proxy", rows, { incomplete: "use" }).formula).toBe("y ~ x");
  });

  test("it needs a search that refines", () => {
    expect(codeOf(() => select(formula, data, { incomplete: "use", criterion: "cv" }))).toBe("invalid-option");
  });
});
