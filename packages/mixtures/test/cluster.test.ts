import { createRandom, dot, indices, sum } from "@glmm-select/core";
import { gaussHermite } from "@glmm-select/likelihoods";
import {
  apply,
  at,
  Cholesky,
  crossProduct,
  dense,
  Matrix,
  product,
  sandwich,
  submatrix,
  toMatrix,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { designFor, resolveSettings } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { classify, cluster, fit, loadClustering, predict, saveClustering, saveModel, summary } from "glmm-select";
import { describe, expect, test } from "vitest";
import { mixingOf, relabel } from "../src/cluster/draws.js";
import { studyOf } from "../src/cluster/markers.js";
import { Subjects } from "../src/cluster/subjects.js";

const pbc = loadData("pbc910");
const MARKERS = [
  { family: "gaussian", formula: "lbili ~ month + (month | id)" },
  { family: "poisson", formula: "platelet ~ month + (month | id)" },
  { family: "binomial", formula: "spiders ~ month + (1 | id)" },
];

/** Each subject's log F in one cluster, by adaptive Gauss-Hermite quadrature of the markers' densities. */
function integrate(subjects, start, { mean, precision, logRoot }) {
  const { count: n, size: d, markers, likelihoods } = subjects;
  const prior = dense(d, d, (a, c) => precision[a + c * d]);
  const points = Matrix.zeros(n, d);
  const visit = (rows) => {
    points.values.set(dense(n, d, (i, a) => rows[i][a]).values);
    const parts = markers.map((_, r) => subjects.visit(r, points).toArray());
    return rows.map((b, i) => {
      const gap = b.map((value, a) => value - mean[a]);
      return sum(parts.map((part) => part[i])) + logRoot - dot(gap, apply(prior, gap)) / 2;
    });
  };
  let [modes, roots] = [indices(n).map((i) => indices(d).map((a) => at(start, i, a))), []];
  for (let step = 0; step < 30; step++) {
    visit(modes);
    const scores = modes.map((b) =>
      apply(
        prior,
        b.map((value, a) => mean[a] - value),
      ),
    );
    const curvatures = modes.map(() => dense(d, d, (a, c) => at(prior, a, c)));
    for (const [r, { block, score, weight }] of likelihoods.entries()) {
      const [z, own, { first }] = [block.z.values, indices(block.z.columns), markers[r]];
      for (const [row, i] of block.grouping.index.entries()) {
        const column = (a) => z[row + a * block.z.rows];
        for (const a of own) {
          scores[i][first + a] += column(a) * score.values[row];
          for (const c of own)
            curvatures[i].values[first + a + (first + c) * d] += column(a) * column(c) * weight.values[row];
        }
      }
    }
    roots = curvatures.map((curvature) => new Cholesky(curvature));
    modes = modes.map((b, i) => Array.from(roots[i].solve(scores[i]), (change, a) => b[a] + change / 2));
  }
  // Only the binary marker's effect, the last, has a posterior far from normal.
  const rules = [2, 2, 2, 2, 15].map(gaussHermite);
  const grid = rules.reduce(
    (nodes, rule) => nodes.flatMap((node) => indices(rule.nodes.length).map((k) => [...node, k])),
    [[]],
  );
  const [peaks, totals] = [visit(modes), new Float64Array(n)];
  for (const node of grid) {
    const x = node.map((k, a) => rules[a].nodes[k]);
    const logWeight = sum(node.map((k, a) => rules[a].logWeights[k])) + dot(x, x) / 2;
    const values = visit(
      modes.map((b, i) => Array.from(roots[i].solve(apply(roots[i].lower, x)), (shift, a) => b[a] + shift)),
    );
    for (const i of indices(n)) totals[i] += Math.exp(logWeight + values[i] - peaks[i]);
  }
  return peaks.map((peak, i) => peak + Math.log(totals[i]) - roots[i].logDeterminant() / 2);
}

test("the start values and the likelihood, by Laplace and by quadrature, match R", () => {
  withWorkspace(() => {
    const study = studyOf(
      MARKERS.map(({ formula, family }) => ({
        design: designFor(formula, pbc, { family }),
        settings: resolveSettings({ family }),
      })),
    );
    const published = [0.315, 0.00765, 5.53, -0.00663, -2.75, 0.864, 0.02008, 0.35, 0.01565, 3.23, 2.76];
    const ours = [
      ...study.markers.flatMap(({ centre, effects }) => centre.slice(0, effects.length)),
      ...study.markers.flatMap(({ model }) => model.random[0].sd),
      study.markers[0].priorRate,
    ];
    expectClose(
      ours.map((value, j) => value / published[j]),
      published.map(() => 1),
      0.01,
    );

    // All the markers' effects, and then the last one's coefficient, from the data's units to the sampler's.
    const centre = study.markers.flatMap((marker) => marker.centre);
    const owner = (j) => study.markers.findLast(({ first }) => first <= j);
    const transform = dense(6, 6, (i, j) =>
      owner(i) === owner(j) ? at(owner(i).transform, i - owner(i).first, j - owner(i).first) : 0,
    );
    const inverse = product(new Cholesky(crossProduct(transform)).inverse(), transpose(transform));
    const standard = (mean) =>
      apply(
        inverse,
        [...mean, 0.05].map((value, j) => value - centre[j]),
      );
    const normalOf = (mean, sd, pairs) => {
      const correlation = (a, b) => (a === b ? 1 : (pairs[`${Math.min(a, b) + 1}${Math.max(a, b) + 1}`] ?? 0));
      const covariance = dense(5, 5, (a, b) => correlation(a, b) * sd[a] * sd[b]);
      const factor = new Cholesky(sandwich(submatrix(inverse, indices(5)), covariance));
      return {
        mean: standard(mean).slice(0, 5),
        precision: factor.inverse().values,
        logRoot: -factor.logDeterminant() / 2,
      };
    };
    const parameters = {
      weights: [0.6, 0.4],
      normals: [
        normalOf([0, 0.01, 5, -0.005, -3], [0.5, 0.01, 0.3, 0.003, 2], { 13: -0.3, 15: 0.3, 24: -0.2, 25: 0.1 }),
        normalOf([1, 0.01, 5, -0.02, -1], [0.3, 0.01, 0.5, 0.005, 3], {
          12: -0.2,
          13: 0.1,
          14: -0.1,
          15: 0.2,
          24: 0.3,
          25: 0.1,
          35: -0.2,
        }),
      ],
      alphas: [[], [], standard([0, 0, 0, 0, 0]).slice(5)].map((own) => Float64Array.from(own)),
      families: [[Math.log(0.3)], [], []].map((own) => Float64Array.from(own)),
    };
    const probabilities = new Float32Array(520);
    const subjects = new Subjects(study.markers);
    expectClose(subjects.logLik(parameters, toMatrix(study.start), probabilities), -8074.297, 0.005);
    const [first, second] = parameters.normals.map((normal) => integrate(subjects, study.start, normal));
    const mixed = first.map((own, i) => own + Math.log(0.6 + 0.4 * Math.exp(second[i] - own)));
    expectClose(sum(mixed) + sum(study.markers.map(({ problem }) => problem.conditional.constant)), -8071.57, 0.05);
    expectClose(
      ["2", "3", "4"].map((id) => probabilities[study.levels.indexOf(id)]),
      [0.2181, 0.8034, 0.9932],
      5e-4,
    );
  });
});

test("a short run finds the published clusters", () => {
  const result = cluster(MARKERS, pbc, { components: 2, draws: 100, burnIn: 200, thin: 6 });
  const [first, second] = result.components;
  expectClose([first.weight, first.effects[0].estimate, second.effects[0].estimate], [0.59, -0.218, 1.089], 0.08);
  expectClose(result.markers[0].sigma.estimate, 0.3145, 0.005);
  expectClose(result.deviance, 14088, 4);
  expectClose(result.membership.uncertain.filter(Boolean).length, 65, 15);
  expect(JSON.stringify(result)).not.toMatch(/"(estimate|se|sd|weight)":null/);
  for (const call of [() => predict(result, pbc), () => saveModel(result)]) expect(call).toThrow(/cluster/);
  expect(summary(result)).toMatch(/cluster/i);
});

test("with one cluster the posterior sits on the ML fit, and the optimism is twice the parameters", () => {
  const random = createRandom(4);
  const rows = indices(150).flatMap((id) => {
    const b = 0.5 * random.normal();
    return indices(5).map((t) => ({ id, t, y: random.poisson(Math.exp(1 + 0.2 * t + b)) }));
  });
  const result = cluster(["poisson: y ~ t + (1 | id)"], rows, { components: 1, draws: 800, burnIn: 100, thin: 8 });
  const { fixed, logLik } = fit("y ~ t + (1 | id)", rows, { family: "poisson" });
  const [slope] = result.markers[0].fixed;
  expectClose([(slope.estimate - fixed[1].estimate) / fixed[1].se, slope.se / fixed[1].se], [0, 1], 0.15);
  expectClose(result.deviance + 2 * logLik, 3, 0.5);
  expectClose(result.ped - result.deviance, 6, 1);
  expect(result.converged).toBe(true);
});

test("a subject may lack a marker, a seed fixes the result, and a run that is too short says so", () => {
  const data = { ...pbc, lbili: pbc.lbili.map((y, i) => (pbc.id[i] % 7 === 0 ? null : y)) };
  const run = () => cluster(MARKERS, data, { components: 3, draws: 20, burnIn: 0, thin: 1, seed: 9 });
  const result = run();
  expect(result.membership.levels).toHaveLength(260);
  expect(result.warnings.map(({ code }) => code)).toContain("not-converged");
  expect(JSON.stringify(run())).toBe(JSON.stringify(result));
});

test("switched labels are undone", () => {
  const draw = (order) => ({
    weights: order.map((k) => [0.2, 0.5, 0.3][k]),
    normals: order,
    sizes: order,
    deviance: 0,
    probabilities: Float32Array.from(order.flatMap((k) => indices(3).map((i) => (i === k ? 0.8 : 0.1)))),
  });
  for (const { normals } of relabel(
    [
      [0, 1, 2],
      [2, 0, 1],
      [1, 0, 2],
    ].map(draw),
  ))
    expect(normals).toEqual([1, 2, 0]);
});

test("the effective size of an autoregression, and R-hat of chains apart", () => {
  const random = createRandom(1);
  let last = 0;
  const values = indices(20000).map(() => {
    last = 0.5 * last + random.normal();
    return last;
  });
  expectClose(mixingOf(values).effectiveSize / 20000, 1 / 3, 0.04);
  expect(mixingOf(values.map((value, s) => value + (s < 10000 ? 0 : 2))).rhat).toBeGreaterThan(1.2);
});

test("bad markers get coded errors", () => {
  const code = (markers, options = {}) => codeOf(() => cluster(markers, pbc, options));
  expect(code([])).toBe("invalid-option");
  expect(code(["gausian: lbili ~ (1 | id)"])).toBe("invalid-option");
  expect(code(["gamma: platelet ~ (1 | id)"])).toBe("unsupported");
  expect(code(["lbili ~ month"])).toBe("unsupported");
  expect(code(["lbili ~ (month | id)"])).toBe("unsupported");
  expect(code(["lbili ~ (1 | id)", "platelet ~ (1 | futime)"])).toBe("unsupported");
  expect(code(MARKERS, { components: 7 })).toBe("invalid-option");
  expect(code(MARKERS, { signal: { aborted: true } })).toBe("aborted");
});

describe("on two clusters of subjects", () => {
  const random = createRandom(5);
  const all = indices(140).flatMap((id) => {
    const isHigh = id % 3 === 0;
    const [level, rate] = [(isHigh ? 145 : 120) + 5 * random.normal(), (isHigh ? 1.8 : 1) + 0.3 * random.normal()];
    return indices(2 + (id % 5)).map((t) => ({
      id: `s${id}`,
      isHigh,
      t,
      pressure: level + t + 4 * random.normal(),
      count: random.poisson(Math.exp(rate + 0.05 * t)),
      cough: random.uniform() < (isHigh ? 0.7 : 0.3) ? "yes" : "no",
    }));
  });
  const [rows, others] = [all.slice(0, 400), all.slice(400)];
  const markers = ["pressure ~ t + (1 | id)", "poisson: count ~ t + (1 | id)", "binomial: cough ~ (1 | id)"];
  const run = (data) => cluster(markers, data, { components: 2, draws: 60, burnIn: 100, thin: 3 });
  const result = run(rows);

  test("no unit or origin changes the draws", () => {
    const moved = run(rows.map((row) => ({ ...row, t: 2010 + row.t / 12, pressure: 7 + row.pressure / 1000 })));
    expectClose(moved.membership.probabilities.flat(), result.membership.probabilities.flat(), 1e-3);
    expectClose(moved.markers[1].fixed[0].estimate / 12, result.markers[1].fixed[0].estimate, 1e-4);
  });

  test("classify gives the fit's own subjects their probabilities, and sorts new ones", () => {
    const { levels, probabilities } = classify(result, rows);
    const wanted = levels.map((level) => result.membership.probabilities[result.membership.levels.indexOf(level)]);
    expectClose(probabilities.flat(), wanted.flat(), 1e-3);
    const found = classify(result, others);
    const wrong = found.levels.filter((level, i) => found.likeliest[i] !== Number(level.slice(1) % 3 === 0));
    expect(wrong.length).toBeLessThan(3);
  });

  test("one subject may have a constant marker, or lack one", () => {
    const visit = { id: "new", t: 0, pressure: 132, count: null };
    const [yes, no] = ["yes", "no"].map((cough) => classify(result, [{ ...visit, cough }]).probabilities[0][1]);
    expect(yes).toBeGreaterThan(no);
    expect(codeOf(() => classify(result, [{ ...visit, cough: "maybe" }]))).toBe("new-level");
  });

  test("it saves and loads, and a damaged file is refused", () => {
    const text = saveClustering(result);
    expectClose(
      classify(loadClustering(text), others).probabilities.flat(),
      classify(result, others).probabilities.flat(),
      1e-6,
    );
    expect(summary(loadClustering(text))).toBe(summary(result));
    for (const damaged of [text.slice(0, 500), "{}", text.replace('"means":[[', '"means":[[1,')])
      expect(codeOf(() => loadClustering(damaged))).toBe("invalid-model");
  });
});
