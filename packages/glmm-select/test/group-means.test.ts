import { createRandom, indices, sum } from "@glmm-select/core";
import { expectClose } from "@glmm-select/testing";
import { checkModel, fit, loadModel, marginalMeans, predict, saveModel } from "glmm-select";
import { expect, test } from "vitest";

const mean = (values) => sum(values) / values.length;
const estimates = ({ fixed }) => fixed.map(({ estimate }) => estimate);

/** The effect of x is 1 within the classes and 3 between them. */
function pupils() {
  const random = createRandom(1);
  const rows = indices(40).flatMap((k) => {
    const [centre, own] = [random.normal(), 0.5 * random.normal()];
    return indices(6 + (k % 5)).map(() => {
      const x = centre + random.normal();
      const [school, room, id] = [`s${k % 10}`, Math.floor(k / 10), k < 39 ? k : "last"];
      return { id, school, room, x, sex: x > 0 ? "f" : "m", y: x + 2 * centre + own + random.normal() };
    });
  });
  return rows.map((row) => ({ ...row, byHand: mean(rows.filter(({ id }) => id === row.id).map(({ x }) => x)) }));
}

const rows = pupils();
const byHand = fit("y ~ x + byHand + (1 | id)", rows);
const model = fit("y ~ x + ave(x, id) + (1 | id)", rows);

test("ave() is a column of the groups' means, for one grouping column or several", () => {
  expectClose(estimates(model), estimates(byHand), 1e-8);
  expectClose(fit("y ~ x + ave(x, school, room) + (1 | school:room)", rows).logLik, byHand.logLik, 1e-8);
  expect(model.warnings).toEqual([]);
});

test("a hole in x leaves the mean of its group's other rows", () => {
  const holed = rows.with(0, { ...rows[0], x: null });
  expectClose(estimates(fit(model.formula, holed)), estimates(fit(model.formula, rows.slice(1))), 1e-8);
});

test.each([
  ["as fitted", model],
  ["saved", loadModel(saveModel(model))],
])("%s, a known group keeps its mean, a new one has its own, and no group has the overall mean", (_, own) => {
  const fresh = [
    { id: 3, x: 9, byHand: rows.find(({ id }) => id === 3).byHand },
    { id: "new", x: 1, byHand: 2 },
    { id: "new", x: 3, byHand: 2 },
  ];
  expectClose(predict(own, fresh, { newGroups: "zero" }), predict(byHand, fresh, { newGroups: "zero" }), 1e-6);
  const typical = [{ x: 1, byHand: mean(rows.map(({ x }) => x)) }];
  expectClose(predict(own, typical, { groups: "new" }), predict(byHand, typical, { groups: "new" }), 1e-6);
  const [found, wanted] = [own, byHand].map((one) => marginalMeans(one, { of: "x", at: { x: [0, 1] } }).means);
  expectClose(
    found.map(({ estimate }) => estimate),
    wanted.map(({ estimate }) => estimate),
    1e-6,
  );
});

test.each([
  ["y ~ x + (1 | id)", "ave(x, id)"],
  ["y ~ sex + (1 | school:room)", "ave(dummy(sex), school, room)"],
  ["y ~ I(x > 0) + (1 | id)", "ave(dummy(I(x > 0)), id)"],
  ["y ~ poly(x, 1) + (1 | id)", "ave(poly(x, 1), id)"],
])("the remedy for %s is %s, and passes the check", (formula, term) => {
  const checkOf = (own) => checkModel(fit(own, rows)).checks.find(({ code }) => code === "within-between");
  expect(checkOf(formula).remedies).toEqual([{ term }]);
  expect(checkOf(`${formula} + ${term}`)?.flagged).not.toBe(true);
});
