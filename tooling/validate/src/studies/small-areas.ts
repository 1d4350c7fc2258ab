// Battese, Harter and Fuller (1988) as the R package JoSAE 0.3.0 fits it, and Arora and Lahiri (1997) as sae 1.3 does.
import type { NumericColumn, Table } from "@glmm-select/core";
import { eblup, fit } from "glmm-select";
import type { Check, Comparison } from "../check.js";

const numbers = (table: Table, name: string): Float64Array => (table.column(name) as NumericColumn).values;

const COUNTIES = [1, 5, 12];
const CORN = {
  estimate: [122.2, 144.28, 143.01],
  g1: [71.78, 36.35, 24.33],
  g2: [9.95, 1.31, 4.54],
  g3: [8.81, 3.43, 1.72],
  mse: [99.34, 44.52, 32.31],
};
/** This segment repeats the response of the one before it. */
const REPEATED_ROW = 32;

function unitLevel(segments: Table, means: Table): Comparison[] {
  const frequencies = numbers(segments, "County").map((_, row) => Number(row !== REPEATED_ROW));
  const model = fit("CornHec ~ CornPix + SoyBeansPix + (1 | County)", segments, { reml: true, frequencies });
  const found = eblup(model, {
    County: numbers(means, "CountyIndex"),
    CornPix: numbers(means, "MeanCornPixPerSeg"),
    SoyBeansPix: numbers(means, "MeanSoyBeansPixPerSeg"),
  });
  return (["estimate", "g1", "g2", "g3", "mse"] as const).flatMap((part) =>
    COUNTIES.map((county, k) => ({
      what: `county ${county}: ${part}`,
      ours: Number(found[county - 1]?.[part]),
      expected: CORN[part][k],
      tolerance: 0.01,
    })),
  );
}

function areaLevel(milk: Table): Comparison[] {
  const residualVariance = numbers(milk, "SD").map((sd) => sd * sd);
  const expected = { REML: [0.01855, 1.02197, 0.01346], ML: [0.015518, 1.01617, 0.01358] };
  return Object.entries(expected).flatMap(([method, [variance, estimate, mse]]) => {
    const model = fit("yi ~ factor(MajorArea) + (1 | SmallArea)", milk, { residualVariance, reml: method === "REML" });
    const [first] = eblup(model, milk);
    return [
      { what: `${method}: variance`, ours: model.random[0].sd[0] ** 2, expected: variance, tolerance: 1e-6 },
      { what: `${method}: area 1`, ours: Number(first?.estimate), expected: estimate, tolerance: 1e-5 },
      { what: `${method}: its mse`, ours: Number(first?.mse), expected: mse, tolerance: 1e-6 },
    ];
  });
}

export const checks: readonly Check[] = [
  { name: "unit-level", data: ["cornsoybean", "cornsoybeanmeans"], run: unitLevel },
  { name: "fay-herriot", data: ["milk"], run: areaLevel },
];
