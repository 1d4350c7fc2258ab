import { indices } from "@glmm-select/core";
import { type PlotOptions, plot } from "@observablehq/plot";
import { parseHTML } from "linkedom";

/** One plot from `renderPlots`. */
export interface Figure {
  /** Fit for a file name, such as "estimates" or "effects-1". */
  readonly name: string;
  /** Its heading. */
  readonly title: string;
  /** What it shows, and how to read it. */
  readonly caption: string;
  /** A whole SVG document. */
  readonly svg: string;
}

export const [INK, ACCENT, CONTRAST, FAINT] = ["#1f2933", "#2563a8", "#c2571a", "#c5ccd3"];

export const PALETTE = [
  ACCENT,
  CONTRAST,
  "#2f855a",
  "#8b4aa8",
  "#b8323f",
  "#0f7f8b",
  "#8a6d1b",
  "#55606c",
  "#c2478f",
  "#1f2933",
];

export function draw(options: PlotOptions): string {
  const svg = plot({
    document: parseHTML("<html></html>").document,
    className: "glmm-plot",
    width: 450,
    height: 280,
    marginLeft: 52,
    marginBottom: 42,
    marginTop: 26,
    ...options,
    x: { labelAnchor: "center", labelArrow: false, labelOffset: 36, ticks: 6, ...options.x },
    y: { labelArrow: false, ...options.y },
  });
  const attributes = { xmlns: "http://www.w3.org/2000/svg", color: INK, "font-size": "13", role: "img" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  // On its own, a figure may be shown on a dark page.
  svg.setAttribute("style", "background:white");
  return svg.outerHTML;
}

/** Room in pixels for the longest of `labels`. */
export function roomFor(labels: readonly string[]): number {
  return 16 + 7.4 * Math.max(4, ...labels.map(({ length }) => length));
}

/** At most `most` evenly spaced items, with the first and the last. */
export function thin<T>(items: readonly T[], most: number): readonly T[] {
  if (items.length <= most) return items;
  return indices(most).map((k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}
