import { normalQuantile } from "@glmm-select/core";
import { ratioNameOf, TEST_TITLES, withLimits } from "@glmm-select/inference";
import { type Model, randomEffects, stateOf } from "@glmm-select/model";
import { dot, ruleX, ruleY } from "@observablehq/plot";
import { ACCENT, draw, FAINT, type Figure, roomFor, thin } from "../figure.js";
import type { Findings } from "../findings.js";
import { shorten, uncentred } from "../markup.js";

interface Interval {
  readonly term: string;
  readonly estimate: number;
  readonly lower: number | null;
  readonly upper: number | null;
}

const MOST_LABELS = 40;
const MOST_GROUPS = 200;
const MOST_EFFECTS = 8;

/** One line for each interval, from the top, labelled if there is room. */
export function drawIntervals(intervals: readonly Interval[], axis: string, areRatios = false): string {
  const isLabelled = intervals.length <= MOST_LABELS;
  const labels = isLabelled ? intervals.map(({ term }) => shorten(term, 28)) : [];
  const y = (_: unknown, k: number): number => k;
  const pitch = intervals.length > 12 ? 16 : 26;
  return draw({
    height: isLabelled ? 52 + pitch * intervals.length : 280,
    marginTop: 8,
    marginLeft: roomFor(labels),
    x: {
      label: axis,
      grid: true,
      ticks: 5,
      ...(areRatios ? { type: "log", tickFormat: "~g", inset: 10 } : { nice: true }),
    },
    y: {
      type: "point",
      label: null,
      tickSize: 0,
      tickFormat: (k: number) => labels[k],
      ...(!isLabelled && { axis: null }),
    },
    marks: [
      ruleX([Number(areRatios)], { strokeOpacity: 0.6 }),
      ruleY(intervals, { y, x1: "lower", x2: "upper", stroke: isLabelled ? ACCENT : FAINT, strokeWidth: 1.5 }),
      dot(intervals, {
        y,
        x: "estimate",
        fill: ACCENT,
        r: isLabelled ? 3.5 : 1.8,
        title: ({ term }) => shorten(term, 200),
      }),
    ],
  });
}

export function estimateFigures({ model, tests, options }: Findings): Figure[] {
  const { family, coefficients } = stateOf(model);
  // Thresholds are no effects.
  const thresholds = family.thresholds ? model.fixed.length - coefficients.length + 1 : 0;
  const all = tests.fixed.slice(thresholds).map((effect) => withLimits(effect));
  const ratio = options.exponentiate ? ratioNameOf(model) : null;
  const slopes = all.filter(({ term }) => term !== "(Intercept)");
  // A spline's coefficient means nothing alone, and the curves have their own figures.
  const rows = slopes.length > 0 ? slopes.filter(({ term }) => !/^s\([^:]*\)\d+$/.test(term)) : all;
  if (rows.length === 0) return [];
  const strength = ({ statistic, estimate }: (typeof rows)[number]): number => Math.abs(statistic ?? estimate);
  const strongest = new Set(rows.toSorted((a, b) => strength(b) - strength(a)).slice(0, MOST_LABELS));
  const caption = [
    rows.some(({ se }) => se !== null) ? `With 95% intervals by ${TEST_TITLES[tests.test]}, each` : "Each",
    " per unit of its column.",
    slopes.length > 0 && slopes.length < all.length ? " No intercept is drawn." : "",
    strongest.size < rows.length ? ` The ${strongest.size} strongest of ${rows.length} are shown.` : "",
  ].join("");
  const axis = model.link === "identity" ? "estimate" : `estimate (${shorten(model.link, 30)} scale)`;
  const scaled = (value: number | null): number | null => (ratio && value !== null ? Math.exp(value) : value);
  const shown = rows
    .filter((row) => strongest.has(row))
    .map(({ term, estimate, lower, upper }) => ({
      term,
      estimate: Number(scaled(estimate)),
      lower: scaled(lower),
      upper: scaled(upper),
    }));
  const svg = drawIntervals(shown, ratio ?? axis, ratio !== null);
  return [{ name: "estimates", title: "Estimates", caption, svg }];
}

export function effectFigures(model: Model): Figure[] {
  const reach = normalQuantile(0.975);
  const varying = randomEffects(model).flatMap((block, b) =>
    block.terms.flatMap((term, j) => (model.random[b].sd[j] > 0 ? [{ ...block, term, j }] : [])),
  );
  return varying.slice(0, MOST_EFFECTS).map(({ group, term, levels, modes, sd, j }, position) => {
    const intervals = levels
      .map((level, k) => {
        const [estimate, half] = [modes[k][j], reach * sd[k][j]];
        return { term: level, estimate, lower: estimate - half, upper: estimate + half };
      })
      .sort((a, b) => b.estimate - a.estimate);
    const shown = levels.length > MOST_GROUPS ? `${MOST_GROUPS} evenly ranked of ${levels.length}` : levels.length;
    const rest = position === MOST_EFFECTS - 1 ? varying.length - MOST_EFFECTS : 0;
    return {
      name: `effects-${position + 1}`,
      title: `${uncentred(term)} by ${group}`,
      caption: `Conditional modes of ${shown} groups, with 95% intervals.${rest > 0 ? ` ${rest} more effects are not drawn.` : ""}`,
      svg: drawIntervals(thin(intervals, MOST_GROUPS), "departure from the average"),
    };
  });
}
