// What an effect plot draws: the marginal means along one input of a term, at some values of the term's other inputs.
import { indices, isGlmmError } from "@glmm-select/core";
import { type Model, stateOf } from "@glmm-select/model";
import type { TestOptions } from "../tests/choose.js";
import { dataReferenceOf, type Input } from "./grid.js";
import { judgeOf, type MarginalMeans, meansUnder } from "./means.js";

const CURVE_POINTS = 41;
const MOST_LEVELS = 60;
const MOST_LINES = 10;
const MOST_PANELS = 6;

/** The inputs of each term, each set once. */
function inputSets(model: Model): string[][] {
  const { readings } = dataReferenceOf(model, "An effect");
  const inputsOf = new Map(readings.map(({ variable, inputs }) => [variable, inputs]));
  const sets = stateOf(model).recipe.fixed.map(({ variables }) => [
    ...new Set(variables.flatMap((variable) => inputsOf.get(variable) ?? [])),
  ]);
  const distinct = new Map(sets.map((set) => [JSON.stringify(set.toSorted()), set]));
  return [...distinct.values()].filter((set) => set.length > 0 && set.length <= 3);
}

/** Evenly spaced over the data, or for a few lines round numbers within it. */
function valuesAlong({ numbers }: Input, isAxis: boolean): number[] {
  const { least = 0, most = 0 } = numbers ?? {};
  if (isAxis) return indices(CURVE_POINTS).map((k) => least + ((most - least) * k) / (CURVE_POINTS - 1));
  const unit = 10 ** Math.floor(Math.log10((most - least) / 6));
  return [1 / 6, 1 / 2, 5 / 6].map((share) =>
    Number((unit * Math.round((least + share * (most - least)) / unit)).toPrecision(12)),
  );
}

/**
 * The means for each term and interaction of up to three inputs, at most `most` of them and the interactions first. Each
 * has one input in `of`: a covariate if there is one, and otherwise the factor with the most levels.
 * @internal
 */
export function termEffects(
  model: Model,
  options: TestOptions,
  most: number,
): { effects: MarginalMeans[]; count: number } {
  const { family, reference } = stateOf(model);
  if (family.sets || !reference) return { effects: [], count: 0 };
  const inputs = new Map(dataReferenceOf(model, "An effect").inputs.map((input) => [input.name, input]));
  const size = ({ levels }: Input): number => levels?.length ?? CURVE_POINTS + MOST_LEVELS;
  const drawable = inputSets(model).flatMap((names) => {
    const own = names.flatMap((name) => inputs.get(name) ?? []).sort((a, b) => size(b) - size(a));
    const fits = own.every(({ levels }, k) => (levels?.length ?? 3) <= [MOST_LEVELS, MOST_LINES, MOST_PANELS][k]);
    return own.length === names.length && fits ? [own] : [];
  });
  if (drawable.length === 0) return { effects: [], count: 0 };
  const judge = judgeOf(model, options);
  const shown = drawable.toSorted((a, b) => b.length - a.length).slice(0, most);
  const effects = shown.flatMap((own) => {
    const at = Object.fromEntries(
      own.flatMap((input, k) => (input.levels ? [] : [[input.name, valuesAlong(input, k === 0)]])),
    );
    try {
      return meansUnder(judge, { of: own[0].name, by: own.slice(1).map(({ name }) => name), at });
    } catch (error) {
      // The formula may have no value on the grid, as cut() has none outside its breaks.
      if (isGlmmError(error)) return [];
      throw error;
    }
  });
  return { effects, count: drawable.length };
}
