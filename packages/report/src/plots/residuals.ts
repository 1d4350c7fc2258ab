import { indices, normalQuantile, sum } from "@glmm-select/core";
import type { CheckCode } from "@glmm-select/inference";
import { dot, line, ruleY } from "@observablehq/plot";
import { ACCENT, CONTRAST, draw, type Figure, thin } from "../figure.js";
import type { Findings } from "../findings.js";
import { listed } from "../prose/words.js";
import { type ResidualPoints, residualPoints } from "../residual-points.js";

const MOST_DOTS = 1500;
const EXTREMES = 50;
const DOTS = { fill: ACCENT, fillOpacity: 0.45, r: 2.2 };

/** A sample of sorted items that keeps both tails whole, since outliers are what one looks for. */
function withTails<T>(sorted: readonly T[]): readonly T[] {
  if (sorted.length <= MOST_DOTS) return sorted;
  const middle = thin(sorted.slice(EXTREMES, -EXTREMES), MOST_DOTS - 2 * EXTREMES);
  return [...sorted.slice(0, EXTREMES), ...middle, ...sorted.slice(-EXTREMES)];
}

function binnedMeans(points: ResidualPoints["points"]): number[][] {
  const sorted = points.toSorted((a, b) => a.fitted - b.fitted);
  const bins = Math.min(20, Math.ceil(sorted.length / 25));
  return indices(bins).map((k) => {
    const bin = sorted.slice(Math.floor((k * sorted.length) / bins), Math.floor(((k + 1) * sorted.length) / bins));
    return [sum(bin.map(({ fitted }) => fitted)) / bin.length, sum(bin.map(({ residual }) => residual)) / bin.length];
  });
}

/** What the checks that bear on a plot found. */
function verdictOn({ checks }: Findings, codes: readonly CheckCode[], failure: string): string {
  const own = (checks ?? []).filter(({ code }) => codes.includes(code));
  const flagged = own.filter((check) => check.flagged).map(({ code }) => code);
  if (flagged.length > 0) return ` ${failure}: the checks flag ${listed(flagged)}.`;
  return own.length > 0 ? " The checks find no fault here." : "";
}

export function residualFigures(findings: Findings): Figure[] {
  const { model } = findings;
  const found = residualPoints(model);
  if (!found?.points.length) return [];
  const { kind, areNormal, points } = found;
  const ranked = points.toSorted((a, b) => a.residual - b.residual);
  const shown = withTails(indices(ranked.length)).map((k) => ({
    ...ranked[k],
    normal: normalQuantile((k + 0.5) / ranked.length),
  }));
  const sampled =
    shown.length < points.length
      ? ` ${shown.length} of ${points.length} rows are drawn, the most extreme among them.`
      : "";
  const y = { label: `${kind} residual`, grid: true, nice: true, ticks: 6 };
  const scatter: Figure = {
    name: "residuals",
    title: "Residuals against fitted values",
    caption: `The orange line joins local means, and should stay near zero.${verdictOn(findings, ["nonlinear", "unequal-variance"], "The residuals have a pattern")}${sampled}`,
    svg: draw({
      x: { label: "fitted value", nice: true },
      y,
      marks: [
        ruleY([0], { strokeOpacity: 0.6 }),
        dot(shown, { x: "fitted", y: "residual", ...DOTS }),
        line(binnedMeans(points), { stroke: CONTRAST, strokeWidth: 2 }),
      ],
    }),
  };
  if (!areNormal) return [scatter];
  const diagonal = [shown[0], shown[shown.length - 1]].map(({ normal }) => [normal, normal]);

  const svg = draw({
    x: { label: "normal quantile" },
    y,
    marks: [line(diagonal, { stroke: CONTRAST }), dot(shown, { x: "normal", y: "residual", ...DOTS })],
  });
  const verdict = verdictOn(
    findings,
    ["overdispersion", "excess-zeros", "heavy-tails"],
    `The ${model.family} family does not fit`,
  );
  const caption = `Under the model, the points would follow the line.${verdict}`;
  return [scatter, { name: "quantiles", title: "Residuals against the normal", caption, svg }];
}
