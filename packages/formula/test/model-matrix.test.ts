import { readFileSync } from "node:fs";
import { applyRecipe, buildDesign, columnsOf, recipeOf } from "@glmm-select/formula";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";

const { data, designs } = JSON.parse(readFileSync(new URL("fixtures/model-matrix.json", import.meta.url), "utf8"));
const row = (i) => Object.fromEntries(Object.keys(data).map((name) => [name, data[name][i]]));

test.each(Object.keys(designs))("y ~ %s is R's model.matrix, and is rebuilt from one row", (side) => {
  const design = buildDesign(`y ~ ${side}`, data);
  const columns = columnsOf(design.fixed);
  expect(columns.map(({ name }) => name)).toEqual(Object.keys(designs[side]));
  for (const { name, values } of columns) {
    const expected = designs[side][name];
    const found = values.reduce((total, value, i) => total + value * Math.sin(i + 1), 0);
    expectClose(found, expected, 1e-9 * (1 + Math.abs(expected)), name);
  }
  const recipe = JSON.parse(JSON.stringify(recipeOf(design)));
  for (const i of [0, 10]) {
    expect(applyRecipe(recipe, [row(i)]).fixed.map(([value]) => value)).toEqual(columns.map(({ values }) => values[i]));
  }
});
