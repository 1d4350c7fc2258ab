// Marginal means with their intervals: one input across, a second in colour, and the rest in panels.
import { createRandom, indices } from "@glmm-select/core";
import { describeHeld, type MarginalMeans, meansTitle, spellLevel, termEffects } from "@glmm-select/inference";
import { areaY, dot, line, type Markish, ruleX, type ScaleOptions, text } from "@observablehq/plot";
import { draw, type Figure, PALETTE, thin } from "../figure.js";
import type { Findings } from "../findings.js";
import { shorten } from "../markup.js";
import { averages, type Backdrop, backdrops } from "./observed.js";

const MOST_EFFECTS = 12;
const MOST_DOTS = 700;
const [PLOT_WIDTH, LETTER, LINE_HEIGHT] = [380, 7.2, 17];
/** A covariate at fewer values than this is drawn as levels. */
const CURVE_POINTS = 8;

interface Arrangement {
  /** The inputs: across, in colour, and in panels. */
  readonly names: readonly string[];
  readonly values: readonly (readonly string[])[];
  readonly isCurve: boolean;
}

function arrange({ of, by, covariates, means }: MarginalMeans): Arrangement {
  const valuesOf = (name: string): string[] => [...new Set(means.map(({ levels }) => levels[name]))];
  const names = [...of, ...by].sort((a, b) => valuesOf(b).length - valuesOf(a).length);
  const values = names.map(valuesOf);
  return { names, values, isCurve: covariates.includes(names[0]) && values[0].length >= CURVE_POINTS };
}

/** The key to the colours, in lines above the plot. */
function legendOf(entries: readonly string[]): { marks: (top: number) => Markish[]; lines: number } {
  let [x, row] = [0, 0];
  const placed = entries.map((entry) => {
    const width = LETTER * entry.length + 14;
    if (x > 0 && x + width > PLOT_WIDTH) [x, row] = [0, row + 1];
    x += width;
    return { entry, dx: x - width, row };
  });
  const marks = (top: number): Markish[] =>
    placed.map(({ entry, dx, row: own }, k) =>
      text([entry], {
        frameAnchor: "top-left",
        facet: "super",
        dx,
        dy: own * LINE_HEIGHT - top + 2,
        fill: k === 0 ? "currentColor" : PALETTE[(k - 1) % PALETTE.length],
      }),
    );
  return { marks, lines: entries.length === 0 ? 0 : row + 1 };
}

function levelAxis(labels: readonly string[], panels: number): { x: ScaleOptions; marginBottom: number } {
  const longest = LETTER * Math.max(...labels.map(({ length }) => length));
  const isCrowded = (longest + 4) * labels.length * panels > PLOT_WIDTH;
  const marginBottom = isCrowded ? 44 + 0.72 * longest : 42;
  const x: ScaleOptions = {
    type: "linear",
    domain: [-0.5, labels.length - 0.5],
    ticks: thin(indices(labels.length), Math.max(2, Math.floor(24 / panels))) as number[],
    tickFormat: (k: number) => labels[k],
    tickRotate: isCrowded ? -45 : 0,
    labelOffset: marginBottom - 6,
  };
  return { x, marginBottom };
}

function drawMeans(result: MarginalMeans, { names, values, isCurve }: Arrangement, backdrop: Backdrop | null): string {
  const { covariates, response, slope, scale, link, means } = result;
  const spell = (k: number, value: string): string => shorten(spellLevel(value, covariates.includes(names[k])), 18);
  const series = values[1]?.length ?? 1;
  const spacing = Math.min(0.22, 0.7 / series);
  /** A covariate's rows go with the nearest of its values. */
  const placeOf = (k: number, value: number | string): number => {
    if (typeof value !== "number") return values[k].indexOf(value);
    const gaps = values[k].map((own) => Math.abs(Number(own) - value));
    return gaps.indexOf(Math.min(...gaps));
  };
  const locate = (
    at: readonly (number | string)[],
  ): { x: number; colour: number; panel: string; isPlaced: boolean } => {
    const places = at.map((value, k) => (k === 0 && isCurve ? 0 : placeOf(k, value)));
    const colour = places[1] ?? 0;
    return {
      x: isCurve ? Number(at[0]) : places[0] + (colour - (series - 1) / 2) * spacing,
      colour,
      panel: places
        .slice(2)
        .map((place, k) => spell(k + 2, values[k + 2][place] ?? ""))
        .join(", "),
      isPlaced: !places.includes(-1),
    };
  };
  const points = means.map(({ levels, estimate, lower, upper }) => ({
    ...locate(names.map((name) => levels[name])),
    y: estimate,
    lower,
    upper,
  }));
  const rows = (backdrop?.rows ?? [])
    .map(({ at, y, weight }) => ({ ...locate(at), y, weight }))
    .filter(({ isPlaced }) => isPlaced);
  const panels = [...new Set(points.map(({ panel }) => panel))];
  const fx = names.length > 2 ? { fx: "panel" } : {};
  const random = createRandom(1, "jitter");

  const marksOf = (colour: number): Markish[][] => {
    const paint = PALETTE[colour % PALETTE.length];
    const [own, seen] = [
      points.filter((point) => point.colour === colour),
      rows.filter((row) => row.colour === colour),
    ];
    const bins = isCurve ? Math.ceil(12 / Math.sqrt(series * panels.length)) : Infinity;
    const dots = backdrop?.isDiscrete
      ? panels.flatMap((panel) =>
          averages(
            seen.filter((row) => row.panel === panel),
            bins,
          ).map((mean) => ({ ...mean, panel, x: mean.x + (isCurve ? 0 : 0.4 * spacing) })),
        )
      : thin(seen, Math.ceil(MOST_DOTS / series)).map((row) => ({
          ...row,
          x: row.x + (isCurve ? 0 : (random.uniform() - 0.5) * 0.85 * (series > 1 ? spacing : 0.5)),
        }));
    const look = backdrop?.isDiscrete
      ? { stroke: paint, strokeWidth: 1, strokeOpacity: 0.7, r: 3 }
      : { fill: paint, fillOpacity: 0.2, r: 1.8 };
    const place = { x: "x", y: "y", ...fx };
    const limits = { x: "x", y1: "lower", y2: "upper", ...fx };
    const estimates = isCurve
      ? [
          areaY(own, { ...limits, fill: paint, fillOpacity: 0.15 }),
          line(own, { ...place, stroke: paint, strokeWidth: 2 }),
        ]
      : [
          line(series > 1 ? own : [], { ...place, stroke: paint, strokeWidth: 1, strokeOpacity: 0.6 }),
          ruleX(
            own.filter(({ lower, upper }) => lower !== null && upper !== null),
            { ...limits, stroke: paint, strokeWidth: 2 },
          ),
          dot(own, { ...place, fill: paint, r: 4 }),
        ];
    return [[dot(dots, { ...place, ...look })], estimates];
  };
  const layers = indices(series).map(marksOf);
  const legend = legendOf(
    names.length > 1 ? [`${shorten(names[1], 24)}:`, ...values[1].map((value) => `● ${spell(1, value)}`)] : [],
  );
  const marginTop = 12 + LINE_HEIGHT * legend.lines + (names.length > 2 ? 20 : 0);
  const { x, marginBottom } = isCurve
    ? { x: { ticks: Math.ceil(6 / panels.length), inset: 4 }, marginBottom: 42 }
    : levelAxis(
        values[0].map((value) => spell(0, value)),
        panels.length,
      );
  const quantity = slope === null ? response : `slope on ${slope}`;
  return draw({
    height: 215 + marginTop + marginBottom,
    marginTop,
    marginBottom,
    marginLeft: 62,
    marginRight: 12,
    x: { ...x, label: shorten(names[0], 40) },
    y: {
      label: shorten(scale === "link" && link !== "identity" ? `${quantity} (${link})` : quantity, 32),
      labelAnchor: "center",
      grid: true,
      nice: true,
      ticks: 6,
    },
    ...(names.length > 2 && { fx: { domain: panels, label: null, axis: "top" } }),
    marks: [layers.map(([data]) => data), layers.map(([, estimates]) => estimates), legend.marks(marginTop)],
  });
}

function figureOf(
  result: MarginalMeans,
  name: string,
  title: string,
  backdropFor?: ReturnType<typeof backdrops>,
): Figure[] {
  const arrangement = arrange(result);
  const { names } = arrangement;
  if (names.length === 0 || result.means.every(({ estimate }) => estimate === null)) return [];
  const backdrop = backdropFor?.(names, result.covariates) ?? null;
  const hasErrors = result.means.some(({ se }) => se !== null);
  const caption = [
    `${result.slope === null ? "Marginal means" : "Slopes"}${hasErrors ? ` with ${Number((100 * result.level).toPrecision(6))}% intervals` : ""}.`,
    ...(names.length > 2 ? [`The panels are ${names.slice(2).join(" and ")}.`] : []),
    ...describeHeld(result),
    ...(backdrop
      ? [backdrop.isDiscrete ? "Rings are the data's unadjusted averages." : "Faint dots are the data."]
      : []),
  ].join(" ");
  return [{ name, title, caption, svg: drawMeans(result, arrangement, backdrop) }];
}

export function meansFigures(result: MarginalMeans): Figure[] {
  return figureOf(result, "means", meansTitle(result));
}

/** One plot for each term and interaction, and how to read them all. */
export function termFigures({ model, options: { test } }: Findings): { figures: Figure[]; notes: string[] } {
  const { effects, count } = termEffects(model, { test }, MOST_EFFECTS);
  if (effects.length === 0) return { figures: [], notes: [] };
  const backdropFor = backdrops(model);
  const figures = effects.flatMap((effect, k) =>
    figureOf(
      effect,
      `term-${k + 1}`,
      `${effect.response} by ${[...effect.of, ...effect.by].join(" and ")}`,
      backdropFor,
    ),
  );
  const shared = effects[0].notes.filter((note) => !note.startsWith("The differences depend"));
  return {
    figures,
    notes: [...shared, ...(count > effects.length ? [`${effects.length} of ${count} terms are drawn.`] : [])],
  };
}
