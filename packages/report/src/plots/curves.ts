import { normalQuantile } from "@glmm-select/core";
import { curves, type Model } from "@glmm-select/model";
import { areaY, line, ruleY } from "@observablehq/plot";
import { ACCENT, draw, type Figure } from "../figure.js";
import { shorten } from "../markup.js";

const MOST_CURVES = 24;

export function curveFigures(model: Model): Figure[] {
  const all = curves(model);
  return all.slice(0, MOST_CURVES).map(({ term, x, estimate, se }, position) => {
    const points = x.map((at, i) => {
      const half = normalQuantile(0.975) * (se?.[i] ?? 0);
      return { at, value: estimate[i], lower: estimate[i] - half, upper: estimate[i] + half };
    });
    const variable = /s\((.*?)(?:, (?:k = )?\d+)?\)$/.exec(term)?.[1] ?? term;
    const rest = position === MOST_CURVES - 1 ? all.length - MOST_CURVES : 0;
    const svg = draw({
      x: { label: shorten(variable, 40) },
      y: {
        label: model.link === "identity" ? "effect" : `effect (${shorten(model.link, 30)} scale)`,
        grid: true,
        nice: true,
      },
      marks: [
        ruleY([0], { strokeOpacity: 0.6 }),
        areaY(points, { x: "at", y1: "lower", y2: "upper", fill: ACCENT, fillOpacity: 0.15 }),
        line(points, { x: "at", y: "value", stroke: ACCENT, strokeWidth: 2 }),
      ],
    });
    const caption = `Centred on the data${se ? ", with a pointwise 95% band" : ""}.${rest > 0 ? ` ${rest} more curves are not drawn.` : ""}`;
    return { name: `curve-${position + 1}`, title: term, caption, svg };
  });
}
