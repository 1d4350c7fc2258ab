// No method may depend on the units or the origin in which a covariate or a Gaussian response was recorded.
import { createRandom, indices } from "@glmm-select/core";
import { expectClose } from "@glmm-select/testing";
import { dropout, fit, fitMoments, gee, select, selectGraph } from "glmm-select";
import { describe, expect, test } from "vitest";

const random = createRandom(11);
const rows = indices(30).flatMap((id) => {
  const [own, slope, z] = indices(3).map(random.normal);
  return indices(6).map((t) => {
    const [x, w] = indices(2).map(random.normal);
    const y = 2 * own + (1.5 + slope) * x + 1.5 * z + random.normal();
    const count = random.poisson(Math.exp(0.5 + 0.5 * own + 0.4 * x + 0.4 * z));
    return { id, t, x, z, w, y, count, seen: t > 0 && random.uniform() < 0.2 + 0.1 * own ? null : y };
  });
});

/** The units always change, and with `shift` the origins too. */
const recoded = (shift) =>
  rows.map((row) => {
    const response = (y) => (y === null ? null : y / 1000 + 7 * shift);
    const [x, z, w] = [row.x / 12 + 2010 * shift, 500 * row.z - 9000 * shift, row.w / 50 + shift];
    return { ...row, x, z, w, y: response(row.y), seen: response(row.seen) };
  });
const moved = recoded(1);

/** The slopes and their errors agree once they are back in the first units. */
function expectSameSlopes(run, isGaussian, data = moved, tolerance = 2e-3) {
  const [first, second] = [rows, data].map((own) => run(own).fixed);
  for (const [name, unit] of [
    ["x", 1 / 12],
    ["z", 500],
  ]) {
    const [a, b] = [first, second].map((effects) => effects.find(({ term }) => term === name));
    const back = unit * (isGaussian ? 1000 : 1);
    expectClose([(back * b.estimate - a.estimate) / a.se, (back * b.se) / a.se], [0, 1], tolerance);
  }
}

describe("a fit", () => {
  test.each([{}, { reml: true }, { components: 2, starts: 4 }])("of a Gaussian response with %o", (options) =>
    expectSameSlopes((data) => fit("y ~ x + z + (x | id)", data, options), true),
  );

  test("of a Gaussian response on mass points", () =>
    expectSameSlopes((data) => fit("y ~ x + z + (1 | id)", data, { likelihood: "npml" }), true, moved, 0.02));

  test.each([
    ...["laplace", "quadrature", "pql", "mql"].map((likelihood) => ({ likelihood })),
    ...["mcem", "mcla"].map((likelihood) => ({ likelihood, draws: 256 })),
    { likelihood: "npml", points: 3 },
    ...["integrated", "integrated-refit", "cox-reid", "modified-profile"].map((remlMethod) => ({
      reml: true,
      remlMethod,
    })),
  ])("of counts with %o", (options) =>
    expectSameSlopes((data) => fit("count ~ x + z + (1 | id)", data, { family: "poisson", ...options }), false),
  );

  test.each(["independence", "exchangeable", "ar1", "unstructured", "iwls"])("by gee with %s", (correlation) =>
    expectSameSlopes((data) => gee("y ~ x + z", data, { cluster: "id", time: "t", correlation }), true),
  );

  test.each(["henderson", "minque", "minque-1", "iterated-minque"])("by %s", (method) =>
    expectSameSlopes((data) => fitMoments("y ~ x + z + (1 | id)", data, { method }), true),
  );

  test.each(["moments", "two-step-moments"])("by %s", (method) =>
    expectSameSlopes((data) => fitMoments("count ~ x + z + (1 | id)", data, { family: "poisson", method }), false),
  );

  test("with informative dropout", () =>
    expectSameSlopes((data) => dropout("seen ~ x + z + (1 | id)", data, { time: "t", widths: [] }), true));

  // Their papers tie the grid to the covariates' origin.
  test("on a grid of normals, in its units alone", () => {
    const flexible = (data) => dropout("seen ~ x + z + (1 | id)", data, { time: "t", widths: [0.5] }).sensitivity[2];
    expectSameSlopes(flexible, true, recoded(0));
    const options = { family: "poisson", likelihood: "gaussian-mixture", smoothing: 1000 };
    expectSameSlopes((data) => fit("count ~ x + z + (1 | id)", data, options), false, recoded(0));
  });
});

describe("a selection", () => {
  /** A random slope may be written about its mean. */
  const termsOf = ({ fixed, random: blocks }) =>
    [fixed.map(({ term }) => term), blocks.flatMap(({ terms }) => terms)].map((names) =>
      names.map((name) => name.replace(/^I\((\w+) [-+] .*\)$/, "$1")).sort(),
    );
  const expectSameTerms = (formula, options, data = moved) => {
    const wanted = termsOf(select(formula, rows, options));
    expect(wanted[0]).toContain("x");
    expect(termsOf(select(formula, data, options))).toEqual(wanted);
  };

  test.each([undefined, "cholesky-icq", "factor-mcem"])("of slopes by %s", (method) =>
    expectSameTerms("y ~ x + z + w + (x + w | id)", { method }),
  );

  // Its penalty adds a squared coefficient to a loading, which ties it to the response's units.
  test("of slopes by crepe, with the response as it is", () =>
    expectSameTerms(
      "y ~ x + z + w + (x + w | id)",
      { method: "crepe" },
      moved.map((row, i) => ({ ...row, y: rows[i].y })),
    ));

  test.each(["lasso", "adaptive-lasso", "multi-step-lasso", "relaxed-lasso"])("by %s", (method) =>
    expectSameTerms("y ~ x + z + w", { method, folds: 2 }),
  );

  test.each([
    ...["lmm-lasso", "em-lasso", "glmm-lasso", "glmm-lasso-threshold", "additive", "spike-slab", "fence"].map(
      (method) => ({ method }),
    ),
    { method: "adaptive-fence", replicates: 20 },
  ])("of fixed terms with %o", (options) => expectSameTerms("y ~ x + z + w + (1 | id)", options));

  test("in latent classes", () => {
    const [first, second] = [rows, moved].map((data) =>
      select("y ~ x + z + w + (x | id)", data, { components: 2, starts: 4 }),
    );
    expect(second.df).toBe(first.df);
    expectClose(second.logLik - rows.length * Math.log(1000), first.logLik, 0.01);
  });

  test("of a graph", () => {
    const [first, second] = [rows, moved].map((data) => selectGraph(data, { columns: ["x", "z", "w", "y"] }).edges);
    expect(first.length).toBeGreaterThan(0);
    expectClose(...[first, second].map((edges) => edges.map(({ partialCorrelation }) => partialCorrelation)), 1e-6);
  });
});
