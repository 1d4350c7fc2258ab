import { createRandom, indices } from "@glmm-select/core";
import { DESIGNS, simulateDesign } from "@glmm-select/designs";
import { select } from "glmm-select";
import { expect, test } from "vitest";

test.each([2, 3])("factor-mcem gives %i independent effects as many factors", (count) => {
  const random = createRandom(count);
  const rows = indices(50).flatMap((id) => {
    const [own, slope, third] = [5 * random.normal(), 3 + 3 * random.normal(), 2 + (count - 2) * 2 * random.normal()];
    return indices(12).map(() => {
      const [x, z, w] = indices(3).map(random.normal);
      return { id, x, z, w, y: own + slope * x + third * z + 3 * random.normal() };
    });
  });
  const [free, told] = [undefined, count].map((rank) =>
    select("y ~ x + z + w + (x + z + w | id)", rows, { method: "factor-mcem", rank }),
  );
  expect(free.random[0].terms).toHaveLength(count);
  expect(free.logLik).toBeCloseTo(told.logLik, 1);
});

test("the light lasso of the first stage keeps the fixed effects beside their slopes", () => {
  for (const seed of [1, 2, 3]) {
    const { formula, data, truth } = simulateDesign(DESIGNS.ibrahim, seed);
    const { fixed } = select(formula, data, { method: "cholesky-icq", penalty: "lasso" });
    expect(fixed.map(({ term }) => term)).toEqual(expect.arrayContaining([...truth.fixed]));
  }
});
