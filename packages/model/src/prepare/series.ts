// The option `residual`: one object for each structure, and the checks of the series that it names.
import { choose, GlmmError, indices, type Warning, warning } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import {
  autoregressiveResiduals,
  type Correlation,
  exchangeableResiduals,
  exponentialResiduals,
  unstructuredResiduals,
  withCorrelation,
} from "@glmm-select/families";
import type { Design, SeriesDesign } from "@glmm-select/formula";
import { groupStarts, orderByGroup } from "@glmm-select/linalg";

/** What a structure has learnt from the data. Plain JSON. @internal */
export interface SeriesShape extends Pick<SeriesDesign, "structure" | "group" | "time" | "visits" | "times"> {
  /** The median lag between neighbours, and the most rows in a series. */
  readonly step: number;
  readonly longest: number;
}

interface ResidualKind {
  /** What it reads before the bar: nothing, labels, or times. */
  readonly reads: "nothing" | "visits" | "whole-times" | "times";
  /** Whether each visit has its own variance. */
  readonly variesByVisit?: boolean;
  /** Whether it holds any covariance that a random intercept on the same series could add. */
  readonly holdsIntercept?: boolean;
  /** Whether a row, given the one before it, is independent of the earlier ones. */
  readonly isMarkov?: boolean;
  correlation(shape: SeriesShape): Correlation;
}

const KINDS: Readonly<Record<string, ResidualKind>> = {
  us: {
    reads: "visits",
    variesByVisit: true,
    holdsIntercept: true,
    correlation: ({ visits }) => unstructuredResiduals(visits.length),
  },
  ar1: { reads: "whole-times", isMarkov: true, correlation: ({ times, step }) => autoregressiveResiduals(times, step) },
  ou: { reads: "times", isMarkov: true, correlation: ({ times, step }) => exponentialResiduals(times, step) },
  cs: { reads: "nothing", holdsIntercept: true, correlation: ({ longest }) => exchangeableResiduals(longest) },
};

const MOST_VISITS = 30;

/** @internal */
export function residualKind(structure: string): ResidualKind {
  return choose("residual structure", structure, KINDS);
}

/** Each series' rows in order of time. */
export function rowsBySeries({ index, visit }: Pick<SeriesDesign, "index" | "visit">): Int32Array[] {
  const count = index.reduce((most, own) => Math.max(most, own), -1) + 1;
  const [starts, order] = [groupStarts(index, count), orderByGroup(index, count)];
  return indices(count).map((s) => order.subarray(starts[s], starts[s + 1]).sort((a, b) => visit[a] - visit[b]));
}

function lagsOf(series: SeriesDesign, members: readonly Int32Array[]): number[] {
  const { times, visit } = series;
  return members.flatMap((rows) => Array.from(rows.subarray(1), (row, k) => times[visit[row]] - times[visit[rows[k]]]));
}

export function shapeOf(series: SeriesDesign): SeriesShape {
  const { structure, group, time, visits, times } = series;
  const members = rowsBySeries(series);
  const lags = Float64Array.from(lagsOf(series, members)).sort();
  const longest = members.reduce((most, { length }) => Math.max(most, length), 0);
  return { structure, group, time, visits, times, step: lags[lags.length >> 1] || 1, longest };
}

/** Refuses series that their structure cannot take. */
export function checkSeries(series: SeriesDesign, { rows, random }: Pick<Design, "rows" | "random">): void {
  const { structure, group, time, times, visit, visits } = series;
  const { reads } = residualKind(structure);
  const refuse = (cause: string, hint: string): never => {
    throw new GlmmError("invalid-term", cause, hint);
  };
  if ((reads === "nothing") !== (time === null))
    refuse(
      `${structure}() does not take that before its bar.`,
      `Write ${structure}(${reads === "nothing" ? "1" : "time"} | ${group}).`,
    );
  if (reads === "whole-times" && !times.every((own) => Number.isInteger(own - times[0])))
    refuse(`${structure}() needs whole-number times, and "${time}" has others.`, `Write ou(${time} | ${group}).`);
  if (reads === "visits" && visits.length > MOST_VISITS) {
    throw new GlmmError(
      "too-large",
      `"${time}" has ${visits.length} visits, and us() takes ${MOST_VISITS}.`,
      `Write ou(${time} | ${group}).`,
    );
  }
  for (const members of rowsBySeries(series)) {
    const twin = members.findIndex((row, k) => k > 0 && visit[row] === visit[members[k - 1]]);
    if (twin > 0 && time !== null) {
      refuse(
        `Rows ${rows[members[twin - 1]] + 1} and ${rows[members[twin]] + 1} have the same "${time}" within one "${group}".`,
        "Keep one of them, or name a finer series, as in (time | id:session).",
      );
    }
    const crossed = random.find(({ index }) => members.some((row) => index[row] !== index[members[0]]));
    if (crossed) {
      const cause = `"${crossed.group}" varies within a series of "${group}", and correlated residuals must lie within the groups of every random term.`;
      throw new GlmmError("unsupported", cause, `Write the correlation as a random term: ou(time | ${group}).`);
    }
  }
}

export function seriesWarnings(series: SeriesDesign, { random }: Design): Warning[] {
  const { structure, group, visits, visit } = series;
  const { holdsIntercept, reads } = residualKind(structure);
  const members = rowsBySeries(series).filter(({ length }) => length > 0);
  if (members.every(({ length }) => length < 2)) {
    throw new GlmmError(
      "one-row-per-group",
      `Every row is its own series of "${group}", so no correlation can be estimated.`,
      "Name a column that repeats.",
    );
  }
  const messages: string[] = [];
  if (
    holdsIntercept &&
    random.some(({ levels, terms }) => levels.length === members.length && terms[0].variables.length === 0)
  ) {
    messages.push(
      `${structure}() already holds a random intercept for "${group}", so the two cannot be told apart. Keep one of them.`,
    );
  }
  const pairs =
    reads === "visits" &&
    new Set(
      members.flatMap((rows) =>
        Array.from(rows).flatMap((a) => Array.from(rows, (b) => visit[a] * visits.length + visit[b])),
      ),
    );
  if (pairs && pairs.size < visits.length ** 2) {
    messages.push(
      `Some pairs of visits never meet within one "${group}", so their correlations cannot be estimated. Merge visits, or use ar1() or cs().`,
    );
  }
  return messages.map((message) => warning("weakly-identified", message));
}

/**
 * The family on a design: with what it learns from the response, and with any correlation of its residuals.
 * @internal
 */
export function familyOn({ response, residual }: Design, family: Family): Family {
  const adapted = family.adapt?.(response) ?? family;
  return residual ? withCorrelation(adapted, residualKind(residual.structure).correlation(shapeOf(residual))) : adapted;
}

/** A fitted model's rows are read one at a time, so there correlated ones do not count as sets. @internal */
export function rowFamily(family: Family): Family {
  return family.sets === "series" ? { ...family, sets: undefined } : family;
}
