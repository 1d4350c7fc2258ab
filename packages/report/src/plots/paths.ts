import { type Model, partCoefficients } from "@glmm-select/model";
import { inPart, type SelectedModel, type Selection } from "@glmm-select/selection";
import { dot, line, type Markish, ruleX, ruleY, type ScaleOptions, text } from "@observablehq/plot";
import { ACCENT, CONTRAST, draw, FAINT, type Figure, PALETTE, roomFor } from "../figure.js";
import { shorten, uncentred } from "../markup.js";

type Point = Selection["path"][number];

interface Series {
  readonly label: string;
  readonly isChosen: boolean;
  /** One for each point of the path. */
  readonly values: number[];
}

/** Points of the path along one penalty level, held in their `lambda`, and the level that led to the result. */
interface Sweep {
  readonly path: readonly Point[];
  readonly lambda: number;
}

const MOST_LINES = 120;
const MOST_LABELS = 14;
const PENALTY_AXIS: ScaleOptions = {
  type: "log",
  reverse: true,
  label: "penalty λ, from strong to weak",
  tickFormat: "~g",
  ticks: 5,
};

const markChosen = (lambda: number): Markish =>
  ruleX(lambda > 0 ? [lambda] : [], { strokeDasharray: "3 3", strokeOpacity: 0.7 });

/** The chosen terms first, and then the largest. */
function seriesOf(
  path: readonly Point[],
  entries: (point: Point) => [string, number][],
  chosen: readonly string[],
): Series[] {
  const series = new Map<string, Series>();
  for (const [k, point] of path.entries()) {
    for (const [label, value] of entries(point)) {
      const own = series.get(label) ?? { label, isChosen: chosen.includes(label), values: path.map(() => 0) };
      own.values[k] = value;
      series.set(label, own);
    }
  }
  const size = ({ values }: Series): number => Math.max(...values.map(Math.abs));
  return [...series.values()].sort((a, b) => Number(b.isChosen) - Number(a.isChosen) || size(b) - size(a));
}

/** Heights near `wanted`, which descends, that are `gap` apart and not below `floor`. */
function spread(wanted: readonly number[], gap: number, floor: number): number[] {
  const heights = [...wanted];
  for (let k = 1; k < heights.length; k++) heights[k] = Math.min(heights[k], heights[k - 1] - gap);
  return heights.map((height, k) => Math.max(height, floor + (heights.length - 1 - k) * gap));
}

function drawPaths({ path, lambda }: Sweep, all: readonly Series[], axis: string): string {
  const series = all.slice(0, MOST_LINES);
  const last = path.length - 1;
  const extent = [0, ...series.flatMap(({ values }) => values)].sort((a, b) => a - b);
  const [least, most] = [extent[0], extent[extent.length - 1]];
  const named = series
    .filter(({ isChosen }) => isChosen)
    .slice(0, MOST_LABELS)
    .sort((a, b) => b.values[last] - a.values[last]);
  const heights = spread(
    named.map(({ values }) => values[last]),
    (most - least) / 16,
    least,
  );
  const labels = named.map(({ label }) => shorten(label, 24));
  const colour = (k: number): string => PALETTE[k % PALETTE.length];
  const trace = ({ values }: Series, stroke: string, strokeWidth: number): Markish =>
    line(
      values.map((value, k) => [path[k].lambda, value]),
      { stroke, strokeWidth },
    );
  return draw({
    marginRight: roomFor(labels),
    x: PENALTY_AXIS,
    y: { label: axis, grid: true, nice: true, ticks: 6 },
    marks: [
      series.filter((own) => !named.includes(own)).map((own) => trace(own, own.isChosen ? ACCENT : FAINT, 1)),
      named.map((own, k) => trace(own, colour(k), 1.8)),
      markChosen(lambda),
      labels.map((label, k) =>
        text([[path[last].lambda, heights[k]]], { text: () => label, fill: colour(k), textAnchor: "start", dx: 6 }),
      ),
    ],
  });
}

function sweepOf(points: readonly Point[], lambda: number | null): Sweep {
  const distinct = new Map(
    points.filter((point) => point.lambda > 0 && point.lambda < Infinity).map((point) => [point.lambda, point]),
  );
  return { path: [...distinct.values()].sort((a, b) => b.lambda - a.lambda), lambda: lambda ?? 0 };
}

/** For the fixed and for the random effects. A two-stage search moves the random level first, and then the fixed. */
function sweepsOf({ path, lambda, lambdaRandom }: Selection): [Sweep, Sweep] {
  const hasStages = path.some(
    (point) => point.lambda === path[0].lambda && point.lambdaRandom !== path[0].lambdaRandom,
  );
  if (!hasStages) return [sweepOf(path, lambda), sweepOf(path, lambda)];
  const first = path
    .filter((point) => point.lambda === path[0].lambda)
    .map((point) => ({ ...point, lambda: point.lambdaRandom }));
  return [
    sweepOf(
      path.filter((point) => point.lambdaRandom === lambdaRandom),
      lambda,
    ),
    sweepOf(first, lambdaRandom),
  ];
}

function criterionFigure({ criterion, score, refit }: Selection, { path, lambda }: Sweep): Figure {
  const scored = path.filter((point) => Number.isFinite(point.score));
  const svg = draw({
    marginLeft: 62,
    x: PENALTY_AXIS,
    y: { label: shorten(criterion, 30), grid: true, nice: true, ticks: 6 },
    marks: [
      line(scored, { x: "lambda", y: "score", stroke: ACCENT }),
      dot(scored, { x: "lambda", y: "score", fill: ACCENT, r: 2.5 }),
      ruleY(refit ? [score] : [], { stroke: CONTRAST, strokeWidth: 1.5 }),
      markChosen(lambda),
    ],
  });
  const caption = `Lower is better.${refit ? " The orange line is the chosen model's score." : ""}`;
  return { name: "criterion", title: "The criterion along the path", caption, svg };
}

export function pathFigures(model: Model | SelectedModel): Figure[] {
  if (!("selection" in model)) return [];
  const { selection } = model;
  const [fixedSweep, randomSweep] = sweepsOf(selection);
  const fixed = seriesOf(
    fixedSweep.path,
    (point) =>
      point.fixed.flatMap(({ term, part, estimate }) =>
        term === "(Intercept)" ? [] : [[inPart(term, part), estimate]],
      ),
    [{ part: undefined, coefficients: model.fixed }, ...partCoefficients(model)].flatMap(({ part, coefficients }) =>
      coefficients.map(({ term }) => inPart(term, part)),
    ),
  );
  const groups = new Set(selection.path.flatMap(({ random }) => random.map(({ group }) => group)));
  const labelOf = (term: string, group: string, part?: string): string =>
    inPart(groups.size > 1 ? `${term} | ${group}` : term, part);
  const random = seriesOf(
    randomSweep.path,
    (point) => point.random.map(({ group, term, part, sd }) => [labelOf(term, group, part), sd]),
    model.random.flatMap(({ group, terms, part }) =>
      terms.flatMap((term) => [term, uncentred(term)].map((name) => labelOf(name, group, part))),
    ),
  );
  const figure = (name: string, title: string, sweep: Sweep, series: readonly Series[], axis: string): Figure[] => {
    if (series.length === 0 || sweep.path.length < 2) return [];
    const omitted = series.length > MOST_LINES ? ` The ${series.length - MOST_LINES} smallest are not drawn.` : "";
    const caption = `Chosen terms are in colour. The dashed λ led to the result.${omitted}`;
    return [{ name, title, caption, svg: drawPaths(sweep, series, axis) }];
  };
  return [
    ...figure("fixed-path", "Paths of the fixed effects", fixedSweep, fixed, "standardized coefficient"),
    ...figure("random-path", "Paths of the random effects", randomSweep, random, "standardized sd"),
    ...(fixedSweep.path.length < 2 ? [] : [criterionFigure(selection, fixedSweep)]),
  ];
}
