import { indices, LOG_TWO_PI, sum } from "@glmm-select/core";
import type { Clustering, DropoutModel, LatentClassModel } from "@glmm-select/mixtures";
import type { ClassProbabilities, FixedEffect, Model } from "@glmm-select/model";
import { dot, line, rectY, ruleX, ruleY } from "@observablehq/plot";
import { ACCENT, CONTRAST, draw, FAINT, type Figure, INK, roomFor, thin } from "../figure.js";
import { shorten } from "../markup.js";

const COLOURS = [ACCENT, CONTRAST, "#2f855a", "#7b4fa3", INK, "#c53070", "#8a6d1d", "#0e8f9c", "#7a8691", "#c02626"];
const COLOUR_NAMES = ["blue", "orange", "green", "purple", "black", "pink", "olive", "teal", "grey", "red"];
const MOST_TERMS = 8;
const MOST_BARS = 300;

const colourOf = (k: number): string => COLOURS[k % COLOURS.length];
const keyOf = (labels: readonly string[]): string =>
  `${labels.map((label, k) => `${label}: ${COLOUR_NAMES[k % COLOURS.length]}`).join("; ")}.`;
const numbered = (word: string, count: number): string[] => indices(count, 1).map((k) => `${word} ${k}`);

function membershipFigure({ group, probabilities, likeliest }: ClassProbabilities, labels: readonly string[]): Figure {
  const certainty = (i: number): number => probabilities[i][likeliest[i]];
  const order = indices(likeliest.length).sort((a, b) => likeliest[a] - likeliest[b] || certainty(b) - certainty(a));
  const shown = thin(order, MOST_BARS);
  const pitch = order.length / shown.length;
  const bars = shown.flatMap((i, place) =>
    probabilities[i].map((p, k) => {
      const below = sum(probabilities[i].slice(0, k));
      return { x1: place * pitch, x2: (place + 1) * pitch, y1: below, y2: below + p, fill: colourOf(k) };
    }),
  );
  const marks = [rectY(bars, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: "fill", shapeRendering: "crispEdges" })];
  return {
    name: "membership",
    title: "Each subject's probabilities",
    caption: `A bar of one colour is a subject whose place is certain. ${keyOf(labels)}`,
    svg: draw({ x: { label: `levels of ${shorten(group, 40)}, sorted` }, y: { label: "probability" }, marks }),
  };
}

/** One figure for each term, with a line for each of `labels`. */
function comparisonFigures(
  terms: readonly string[],
  labels: readonly string[],
  effects: readonly (readonly FixedEffect[])[],
): Figure[] {
  return terms.slice(0, MOST_TERMS).map((term, j) => {
    const rows = labels.map((label, k) => {
      const { estimate = 0, se = null } = effects[k].find((effect) => effect.term === term) ?? {};
      return {
        label,
        estimate,
        lower: estimate - 1.96 * (se ?? 0),
        upper: estimate + 1.96 * (se ?? 0),
        colour: colourOf(k),
      };
    });
    const marks = [
      ruleX([0], { stroke: FAINT }),
      ruleY(rows, { y: "label", x1: "lower", x2: "upper", stroke: "colour", strokeWidth: 2 }),
      dot(rows, { y: "label", x: "estimate", fill: "colour", r: 4 }),
    ];
    const frame = { height: 60 + 28 * rows.length, marginTop: 8, marginLeft: roomFor(labels) };
    return {
      name: `coefficient-${j + 1}`,
      title: term,
      caption: "Estimates, with 95% intervals where there is a standard error.",
      svg: draw({
        ...frame,
        x: { label: "estimate", grid: true, nice: true },
        y: { domain: labels, label: null },
        marks,
      }),
    };
  });
}

interface Part {
  readonly weight: number;
  readonly mean: readonly number[];
  readonly sd: readonly number[];
}

/** For each random effect, its density under each of several mixtures of normals. */
function densityFigures(
  { random: [{ group, terms, sd }] }: Model,
  labels: readonly string[],
  mixtures: readonly (readonly Part[])[],
): Figure[] {
  return terms.map((term, a) => {
    const seen = mixtures.flat().filter(({ weight }) => weight > 1e-3);
    const ends = [
      -3.5 * sd[a],
      3.5 * sd[a],
      ...seen.flatMap((part) => [-3, 3].map((side) => part.mean[a] + side * part.sd[a])),
    ];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const density = (parts: readonly Part[], b: number): number =>
      sum(
        parts.map(
          (part) => (part.weight * Math.exp(-(((b - part.mean[a]) / part.sd[a]) ** 2 + LOG_TWO_PI) / 2)) / part.sd[a],
        ),
      );
    const grid = indices(301).map((g) => low + ((high - low) * g) / 300);
    const marks = mixtures.map((parts, k) =>
      line(
        grid.map((b) => [b, density(parts, b)]),
        { stroke: colourOf(k), strokeWidth: 1.8 },
      ),
    );
    return {
      name: `density-${a + 1}`,
      title: `The density of ${term} within ${group}`,
      caption: keyOf(labels),
      svg: draw({
        x: { label: "random effect" },
        y: { label: "density", grid: true },
        marks: [ruleY([0], { stroke: FAINT }), ...marks],
      }),
    };
  });
}

export function smoothFigures(model: Model): Figure[] {
  const [{ sd }] = model.random;
  const parts = (model.classes ?? []).map(({ mass, ...rest }) => ({ weight: mass, ...rest }));
  return densityFigures(
    model,
    ["Estimate", "normal with the same variance"],
    [parts, [{ weight: 1, mean: sd.map(() => 0), sd }]],
  );
}

export function classFigures({ components, membership, fixed }: LatentClassModel): Figure[] {
  const labels = numbered("Class", components.length);
  const terms = fixed.map(({ term }) => term);
  return [
    membershipFigure(membership, labels),
    ...comparisonFigures(
      terms,
      labels,
      components.map((own) => own.fixed),
    ),
  ];
}

export function dropoutFigures(model: DropoutModel): Figure[] {
  const { sensitivity, fixed } = model;
  const labels = sensitivity.map(({ model: name, width }) => (width === null ? name : `${name} ${width}`));
  const effects = sensitivity.map((row) => [...row.fixed, { term: "gamma, the link to attendance", ...row.gamma }]);
  const terms = [effects[0][fixed.length], ...fixed].map(({ term }) => term);
  return [
    ...comparisonFigures(terms, labels, effects),
    ...densityFigures(
      model,
      labels,
      sensitivity.map(({ components }) => components),
    ),
  ];
}

export function clusterFigures({ components, membership }: Clustering): Figure[] {
  const labels = numbered("Cluster", components.length);
  const curves = components[0].curves.map(({ marker, axis }, r): Figure => {
    const marks = components.map(({ curves: { [r]: own } }, k) =>
      line(
        own.x.map((x, j) => [x, own.mean[j]]),
        { stroke: colourOf(k), strokeWidth: 2, marker: "dot" },
      ),
    );
    return {
      name: `marker-${r + 1}`,
      title: `The mean of ${marker}`,
      caption: `Averaged over each cluster's random effects. ${keyOf(labels)}`,
      svg: draw({ x: { label: shorten(axis, 40) }, y: { label: shorten(marker, 40), grid: true, nice: true }, marks }),
    };
  });
  return [...curves, membershipFigure(membership, labels)];
}
