// What the methods of this package have in common: their options' checks, their starts and the shape of their results.

import { GlmmError, indices, type Random } from "@glmm-select/core";
import type { Design, RandomDesign } from "@glmm-select/formula";
import { type Dense, toRows } from "@glmm-select/linalg";
import type { ClassProbabilities } from "@glmm-select/model";
import { kindOf } from "@glmm-select/model";

export function membershipOf(
  { group, levels }: Pick<RandomDesign, "group" | "levels">,
  posterior: Dense,
): ClassProbabilities {
  const probabilities = toRows(posterior);
  return { group, levels, probabilities, likeliest: probabilities.map((row) => row.indexOf(Math.max(...row))) };
}

/** The numbers of classes that the option `components` asks for. */
export function classCounts(components: unknown, auto: number, most: number): number[] {
  if (components === "auto") return indices(auto, 1);
  if (typeof components === "number" && Number.isInteger(components) && components >= 1 && components <= most)
    return [components];
  const hint = `Give a whole number from 1 to ${most}, or "auto".`;
  throw new GlmmError("invalid-option", `components is ${JSON.stringify(components)}.`, hint);
}

export function seedOf(seed: unknown = 1): number | string {
  if (typeof seed === "string" || Number.isFinite(seed)) return seed as number | string;
  throw new GlmmError("invalid-option", `seed is ${String(seed)}.`, "Give a number or a text.");
}

/** The design's only random term, whose groups are the subjects. `method` begins a sentence. */
export function subjectTerm({ random, formula }: Design, method: string): RandomDesign {
  if (random.length === 1 && kindOf(random[0]).levels !== "related") return random[0];
  const cause = `${method} needs exactly one random term, with independent groups as the subjects, and "${formula}" does not have that.`;
  throw new GlmmError("unsupported", cause, "Write a single term such as (1 | subject) or (time | subject).");
}

/** The label of each row of `points` after some of Lloyd's steps from random rows. */
export function kMeans(points: Dense, count: number, random: Random): number[] {
  const rows = toRows(points);
  let centres = random
    .permutation(rows.length)
    .slice(0, count)
    .map((i) => rows[i]);
  let labels: number[] = [];
  for (let step = 0; step < 8; step++) {
    labels = rows.map((row) => {
      const distances = centres.map((centre) => row.reduce((total, value, j) => total + (value - centre[j]) ** 2, 0));
      return distances.indexOf(Math.min(...distances));
    });
    centres = centres.map((centre, k) => {
      const members = rows.filter((_, i) => labels[i] === k);
      return members.length === 0
        ? centre
        : centre.map((_, j) => members.reduce((total, row) => total + row[j], 0) / members.length);
    });
  }
  return labels;
}
