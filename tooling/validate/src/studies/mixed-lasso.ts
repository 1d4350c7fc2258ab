// The lassos of Schelldorfer et al. (2011, 2014) and of Oliveira et al. (2023), each converted to glmnet's scale.
import { createRandom, indices, sum, type Table } from "@glmm-select/core";
import { DESIGNS, type SimulationSpec, simulateDesign } from "@glmm-select/designs";
import { type Data, fit, type Model, type SelectedModel, type SelectOptions, select } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { coefficientOf, compareFigures, meanOf, numbersIn, sdOf, standardized } from "../columns.js";

const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The weights that put the penalty on the columns as they are stored. */
function storedScale(table: Table, terms: readonly string[]): Record<string, number> {
  return Object.fromEntries(terms.map((term) => [term, 1 / sdOf(numbersIn(table, term))]));
}

/** lmmlasso's lambda is ours times N / sigma^2, and sigma moves with it. */
function classroom(table: Table, lambda: number): SelectedModel {
  const terms = ["sex", "minority", "mathkind", "ses", "yearstea", "mathprep"];
  const at = (variance: number): SelectedModel =>
    select(`y ~ ${terms.join(" + ")} + (1 | class)`, table, {
      method: "lmm-lasso",
      lambda: (lambda * variance) / table.rowCount,
      penaltyWeights: storedScale(table, terms),
    });
  return indices(8).reduce((model) => at((model.sigma ?? 1) ** 2), at(0.5));
}

function cholesterol(table: Table, lambda: number): Comparison[] {
  const [sex, age] = [numbersIn(table, "sex"), numbersIn(table, "age")];
  const time = numbersIn(table, "year").map((year) => (year - 5) / 10);
  const product = (...parts: Float64Array[]): Float64Array =>
    standardized(
      sex.map((_, i) => parts.reduce((p, part) => p * part[i], 1)),
      1,
    );
  const data = {
    y: standardized(numbersIn(table, "cholst"), 1),
    id: numbersIn(table, "newid"),
    time,
    sex,
    age: product(age),
    t: product(time),
    sexAge: product(sex, age),
    sexT: product(sex, time),
    ageT: product(age, time),
    sexAgeT: product(sex, age, time),
  };
  // Without an intercept a column is scaled by its root mean square, and glmnet scales by the sd.
  const penaltyWeights = { sex: sdOf(sex) / Math.sqrt(meanOf(sex)) };
  const formula = "y ~ 0 + sex + age + t + sexAge + sexT + ageT + sexAgeT + (time | id)";
  const at = (variance: number): Model =>
    select(formula, data, { method: "em-lasso", refit: false, lambda: lambda * variance, penaltyWeights });
  const model = indices(6).reduce((last) => at((last.sigma ?? 1) ** 2), at(0.2));
  const [{ sd, correlation }] = model.random;
  const figures = { D11: sd[0] ** 2, D12: sd[0] * sd[1] * correlation[0][1], D22: sd[1] ** 2 };
  const expected: Record<string, number> =
    lambda > 0
      ? {
          size: 3,
          age: 0.2289,
          t: 0.14849,
          sexT: 0.0814,
          "residual variance": 0.205629,
          D11: 0.661616,
          D12: 0.121066,
          D22: 0.150574,
          logLik: -968.2559,
        }
      : {
          size: 7,
          age: 0.24236,
          t: 0.36861,
          "residual variance": 0.205611,
          D11: 0.656278,
          D12: 0.130283,
          D22: 0.110739,
          logLik: -957.9668,
        };
  return compareFigures(model, expected, lambda > 0 ? 1e-4 : 1e-3, figures);
}

function xerop(table: Table, lambda: number): Model {
  const terms = table.names.filter((name) => !["y", "child"].includes(name));
  const options = { family: "binomial", method: "glmm-lasso", refit: false, penaltyWeights: storedScale(table, terms) };
  return select("y ~ . + (1 | child)", table, { ...options, lambda: lambda / (2 * table.rowCount) });
}

function simulated(spec: SimulationSpec, random: string, options: SelectOptions): Model[] {
  return indices(100, 1).map((seed) =>
    select(`y ~ . + ${random}`, simulateDesign(spec, seed).data, { family: spec.family, ...options }),
  );
}

function averages(
  models: readonly Model[],
  average: (values: number[]) => number,
  rows: Record<string, readonly number[]>,
): Comparison[] {
  return Object.entries(rows).map(([what, [expected, tolerance]]) => {
    const figures = (model: Model): Record<string, number> => ({
      "slope variance": (model.random[0].sd[1] ?? 0) ** 2,
      "size with intercept": model.fixed.length,
    });
    return {
      what,
      expected,
      tolerance,
      ours: average(models.map((model) => compareFigures(model, { [what]: 0 }, 0, figures(model))[0].ours)),
    };
  });
}

/** Oliveira et al., Table 1: the share of zeros found, and the root mean squared error. */
function emStudy(): Comparison[] {
  const runs = indices(100, 1).map((seed) => {
    const random = createRandom(seed);
    const x = indices(9).map(() => Float64Array.from({ length: 150 }, () => random.normal()));
    const effects = indices(30)
      .map(() => [random.normal(), random.normal()])
      .map(([a, b]) => [a, 0.25 * a + Math.sqrt(0.9375) * b]);
    const [id, time] = [indices(150).map((i) => Math.floor(i / 5)), indices(150).map((i) => 1 + (i % 5))];
    const y = id.map((k, i) => x[0][i] + x[1][i] + effects[k][0] + effects[k][1] * time[i] + random.normal());
    const names = indices(9, 1).map((j) => `x${j}`);
    const data = { y, id, time, ...Object.fromEntries(names.map((name, j) => [name, x[j]])) };
    const model = select(`y ~ 0 + ${names.join(" + ")} + (time | id)`, data, { method: "em-lasso", refit: false });
    return names.map((name, j) => coefficientOf(model, name) - Number(j < 2));
  });
  return [
    {
      what: "share of zeros found",
      ours: meanOf(runs.flatMap((errors) => errors.slice(2).map((e) => Number(e === 0)))),
      expected: 0.894,
      tolerance: 0.05,
    },
    {
      what: "root mean squared error",
      ours: Math.sqrt(meanOf(runs.map((errors) => sum(errors.map((e) => e * e))))),
      expected: 0.25,
      tolerance: 0.04,
    },
  ];
}

function epilepsy(table: Table): Comparison[] {
  const base = numbersIn(table, "base").map((count) => Math.log(count / 4));
  const trt = numbersIn(table, "trt");
  const columns = {
    Base: base,
    Trt: trt,
    BaseTrt: base.map((b, i) => b * trt[i]),
    Age: numbersIn(table, "age").map(Math.log),
    V4: numbersIn(table, "V4"),
  };
  const scaled = Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, standardized(values, 1)]));
  const data = {
    y: numbersIn(table, "y"),
    subject: numbersIn(table, "subject"),
    row: indices(table.rowCount),
    ...scaled,
  };
  const formula = "y ~ . + (1 | subject) + (1 | row)";
  const full = fit(formula, data, { family: "poisson" });
  const random = createRandom(1);
  const noise = Object.fromEntries(indices(3994).map((j) => [`noise${j}`, base.map(() => random.uniform())]));
  const entersFirst = (what: string, offered: Data): Comparison => {
    const { path } = select(formula, offered, { family: "poisson", method: "glmm-lasso" }).selection;
    return {
      what,
      ours: Number(path.find(({ fixed }) => fixed.length > 1)?.fixed[1].term === "Base"),
      expected: 1,
      tolerance: 0,
    };
  };
  const gap =
    "in lme4 too Base has a gradient of 47 and a noise column one of sd 30, so the largest of 3,994 comes first";
  const hybrid = fit("y ~ Base + (1 | subject) + (1 | row)", data, { family: "poisson" });
  return [
    ...compareFigures(
      full,
      { Base: 0.656, Trt: -0.4748, BaseTrt: 0.3626, variance: 0.2105, "full BIC": 1293.234 },
      2e-3,
      { "full BIC": full.bic ?? 0 },
    ),
    entersFirst("Base enters first", data),
    { ...entersFirst("Base enters before the noise", { ...data, ...noise }), gap },
    ...compareFigures(hybrid, { Base: 0.7445, variance: 0.2542, "hybrid BIC": 1281.426 }, 2e-3, {
      "hybrid BIC": hybrid.bic ?? 0,
    }),
  ];
}

export const checks: readonly Check[] = [
  {
    name: "lmm-lasso, classrooms at lambda 15, 5 and 0",
    data: ["classroomstudy"],
    run: (table) => [
      ...compareFigures(
        classroom(table, 15),
        {
          size: 2,
          sex: -0.023762,
          mathkind: -0.578872,
          "residual variance": 0.476925,
          variance: 0.122739,
          logLik: -176.9324,
        },
        1e-4,
      ),
      ...compareFigures(
        classroom(table, 5),
        { size: 4, sex: -0.058106, mathkind: -0.620173, ses: 0.02759, mathprep: -0.022503, logLik: -175.8183 },
        1e-4,
      ),
      ...compareFigures(
        classroom(table, 0),
        { mathkind: -0.641264, "residual variance": 0.465997, variance: 0.124846, logLik: -175.5094 },
        1e-4,
      ),
    ],
  },
  {
    name: "lmm-lasso, riboflavin with a random intercept",
    data: ["riboflavin"],
    run(table) {
      const n = table.rowCount;
      const at = (mu: number): Model =>
        select("y ~ . - time + (1 | run)", table, { method: "lmm-lasso", lambda: mu / Math.sqrt(n * (n - 1)) });
      return [
        ...compareFigures(at(30), { size: 4, "residual variance": 0.56991, variance: 0 }, 6e-4),
        ...compareFigures(at(10), { size: 15, "residual variance": 0.16437, variance: 0.01699 }, 2e-4),
      ];
    },
  },
  {
    name: "lmm-lasso, design H2, means of 100 data sets",
    run: () =>
      averages(
        simulated({ ...DESIGNS["wide-gaussian"], covariates: 499 }, "(1 | g)", { method: "lmm-lasso" }),
        meanOf,
        {
          "size with intercept": [6.65, 1],
          "residual variance": [0.28, 0.03],
          variance: [0.56, 0.07],
          x1: [1.9, 0.03],
          x2: [3.91, 0.03],
          x3: [2.92, 0.03],
          x4: [2.89, 0.03],
        },
      ),
  },
  {
    name: "em-lasso, cholesterol at 0.022 and 0",
    data: ["cholesterol"],
    run: (table) => [...cholesterol(table, 0.022), ...cholesterol(table, 0)],
  },
  { name: "em-lasso, Table 1, 100 data sets", run: emStudy },
  {
    name: "glmm-lasso, xerophthalmia at lambda 30 and 0",
    data: ["xerop"],
    run(table) {
      const [shrunken, full] = [xerop(table, 30), xerop(table, 0)];
      const figures = (model: Model): Record<string, number> => ({
        sd: model.random[0].sd[0],
        deviance: -2 * (model.logLik ?? 0),
        objective: -2 * (model.logLik ?? 0) + 30 * sum(model.fixed.slice(1).map(({ estimate }) => Math.abs(estimate))),
      });
      return [
        ...compareFigures(
          shrunken,
          { size: 2, "(Intercept)": -2.72404, age: -0.26968, cos: -0.19383, sd: 0.95801, objective: 699.59664 },
          1.5e-4,
          figures(shrunken),
        ),
        ...compareFigures(
          full,
          { "(Intercept)": -2.851, age: -0.6868, sd: 0.8919, deviance: 667.8743 },
          1e-3,
          figures(full),
        ),
      ];
    },
  },
  { name: "glmm-lasso, epilepsy with 3,994 noise columns", data: ["epil"], run: epilepsy },
  {
    name: "glmm-lasso, design H2, medians of 100 data sets",
    run() {
      const spec = { ...DESIGNS["wide-binomial"], groups: 50, covariates: 1499, loadings: [[1], [0, 1]] };
      return averages(simulated(spec, "(x1 || g)", { method: "glmm-lasso" }), median, {
        "size with intercept": [6, 1],
        variance: [0.93, 0.2],
        "slope variance": [0.96, 0.2],
        x1: [1.02, 0.1],
        x2: [-0.99, 0.1],
        x3: [1.05, 0.1],
        x4: [-1.04, 0.1],
      });
    },
  },
];
