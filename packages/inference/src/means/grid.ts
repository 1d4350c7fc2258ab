// The reference grid (Searle, Speed and Milliken 1980). A term is averaged over only the inputs that it reads, so the
// cost does not grow with the product of every factor's levels.
import { type Column, GlmmError, indices, listNames, suggestName, Table, type Warning } from "@glmm-select/core";
import { applyRecipe, type NewRows, quoteName, type Recipe } from "@glmm-select/formula";
import { type DataReference, dataOf, type Model, stateOf } from "@glmm-select/model";
import type { Weights } from "../combination.js";
import type { Setting, Settings } from "./options.js";

export type Input = DataReference["inputs"][number];

/** An input, and the values that it takes in the grid. */
export interface Axis {
  readonly name: string;
  readonly kind: Input["kind"];
  readonly values: readonly string[];
  /** Whether the values are levels, which keep their spelling. */
  readonly areLevels: boolean;
}

/** One combination of the focal axes, averaged over the others. */
export interface Cell {
  readonly levels: Readonly<Record<string, string>>;
  readonly weights: Weights;
  readonly offset: number;
}

const MOST_CELLS = 5000;
const MOST_ROWS = 2e7;

export function dataReferenceOf(model: Model, caller: string): DataReference {
  const { reference, family } = stateOf(model);
  if (family.sets) {
    const cause = `${caller} needs one mean for each row, and the rows of a ${family.name} model share their outcome.`;
    throw new GlmmError("unsupported", cause, "Use testContrast or predictProbabilities.");
  }
  const data = dataOf(model);
  if (data) reference?.().learn?.(data);
  if (reference) return reference();
  const cause = `${caller} needs the means and levels of the data, which this model does not hold.`;
  throw new GlmmError("unsupported", cause, "Fit the model again, or if it has latent classes, use predict.");
}

function inputNames({ readings }: DataReference): string[] {
  return [...new Set(readings.flatMap(({ inputs }) => inputs))];
}

/** The inputs that `text` names: a column, a variable of the formula such as factor(x), or several with : * + or , between. */
export function inputsNamed(reference: DataReference, text: string, option: string): string[] {
  const names = inputNames(reference);
  const bare = (own: string): string => own.replace(/\s/g, "");
  const lookUp = (own: string): readonly string[] | undefined => {
    const name = names.find((candidate) => candidate === own || quoteName(candidate) === own);
    return name === undefined
      ? reference.readings.find(({ variable }) => bare(variable) === bare(own))?.inputs
      : [name];
  };
  const pieces = lookUp(text) ? [text] : (text.match(/(?:`[^`]*`|\((?:[^()]|\([^()]*\))*\)|[^:*+,])+/g) ?? [text]);
  return pieces.flatMap((piece) => {
    const found = lookUp(piece.trim());
    if (found) return found;
    const cause = `${option} names "${piece.trim()}", which no fixed term of the model reads.`;
    throw new GlmmError("invalid-option", cause, names.length > 0 ? suggestName(piece.trim(), names) : "Leave it out.");
  });
}

function axisAt(name: string, input: Input | undefined, settings: readonly Setting[]): Axis {
  const { kind = "numeric", levels } = input ?? {};
  const spelled = settings.map((own) => (typeof own === "boolean" ? String(own).toUpperCase() : String(own)));
  const levelOf = (text: string): string | undefined =>
    levels?.find((level) => level === text) ?? levels?.find((level) => text.trim() && Number(level) === Number(text));
  const found = spelled.map(levelOf);
  if (found.every((level) => level !== undefined)) return { name, kind, values: [...new Set(found)], areLevels: true };
  const stray = spelled.find(
    (text, k) => !found[k] && (kind !== "numeric" || !Number.isFinite(Number(text.trim() || "?"))),
  );
  if (stray === undefined)
    return { name, kind, values: [...new Set(spelled.map(Number))].map(String), areLevels: false };
  const hint = kind === "numeric" ? "Give a number." : `Its levels are ${listNames(levels ?? [], 20)}.`;
  throw new GlmmError("invalid-option", `at sets "${name}" to "${stray}".`, hint);
}

/** Every input at its levels or at its mean, unless `at` says otherwise. */
export function axesOf(reference: DataReference, at: Settings = {}): Axis[] {
  const settings = new Map(
    Object.entries(at).flatMap(([text, own]) => inputsNamed(reference, text, "at").map((name) => [name, [own].flat()])),
  );
  const inputs = new Map(reference.inputs.map((input) => [input.name, input]));
  return inputNames(reference).map((name) => {
    const [input, given] = [inputs.get(name), settings.get(name)];
    if (given) return axisAt(name, input, given);
    if (input?.levels) return { name, kind: input.kind, values: input.levels, areLevels: true };
    if (input?.numbers) return { name, kind: "numeric", values: [String(input.numbers.mean)], areLevels: false };
    const cause = `The model does not hold the mean of "${name}".`;
    throw new GlmmError("unsupported", cause, `Give it a value with at (--at ${name}=VALUE).`);
  });
}

/** The position on each axis of combination `index`, the first axis changing fastest. */
function positionsOf(index: number, axes: readonly Axis[]): number[] {
  let rest = index;
  return axes.map(({ values: { length } }) => {
    const position = rest % length;
    rest = (rest - position) / length;
    return position;
  });
}

const sizeOf = (axes: readonly Axis[]): number => axes.reduce((size, { values }) => size * values.length, 1);

function tableOf(axes: readonly Axis[]): Table {
  const size = sizeOf(axes);
  const columnOf = (name: string): Column => {
    const k = axes.findIndex((axis) => axis.name === name);
    const { kind, values: levels, areLevels } = axes[k];
    const stride = sizeOf(axes.slice(0, k));
    const codes = new Int32Array(size).map((_, i) => Math.floor(i / stride) % levels.length);
    const labels = { kind: "factor", codes, levels, isDeclared: true } as const;
    if (kind === "factor") return labels;
    const values = Float64Array.from(codes, (code) =>
      Number(kind === "logical" ? levels[code] === "TRUE" : levels[code]),
    );
    return kind === "numeric" && areLevels ? { kind, values, labels } : { kind, values };
  };
  return new Table(
    axes.map(({ name }) => name),
    size,
    columnOf,
  );
}

/** `terms` and `offsets` at every combination of `axes`. */
export function evaluateOn(
  model: Model,
  axes: readonly Axis[],
  terms: Recipe["fixed"],
  offsets: string[] = [],
): NewRows {
  const { recipe, reference } = stateOf(model);
  const factors = [...recipe.factors, ...(reference?.().aliases?.factors ?? [])];
  const rows = applyRecipe({ fixed: terms, offsets, random: [], factors, constants: recipe.constants }, tableOf(axes));
  if (rows.rows.length === rows.rowCount) return rows;
  const cause = `The formula has no value at some of these settings of ${listNames(axes.map(({ name }) => name))}.`;
  throw new GlmmError("invalid-option", cause, "Choose values within the data, with at.");
}

/** A cell for each combination of the `focal` axes, the first changing fastest. */
export function cellsOf(model: Model, axes: readonly Axis[], focal: readonly string[], doubts: Warning[] = []): Cell[] {
  const { readings, aliases } = dataReferenceOf(model, "A grid");
  const { recipe } = stateOf(model);
  const shown = focal.flatMap((name) => axes.filter((axis) => axis.name === name));
  if (sizeOf(shown) > MOST_CELLS) {
    throw new GlmmError("too-large", `That is ${sizeOf(shown)} means.`, "Name fewer columns, or fewer levels with at.");
  }
  const places = indices(sizeOf(shown)).map((c) => positionsOf(c, shown));
  const inputsOf = new Map(readings.map(({ variable, inputs }) => [variable, inputs]));

  /** For each column that `pick` takes from the rows, its average in each cell. */
  const average = (
    variables: readonly string[],
    width: number,
    pick: (own: Axis[]) => readonly Float64Array[],
  ): number[][] => {
    const read = new Set(variables.flatMap((variable) => inputsOf.get(variable) ?? []));
    const inner = axes.filter((axis) => read.has(axis.name) && !shown.includes(axis));
    const outer = shown.filter(({ name }) => read.has(name));
    const run = sizeOf(inner);
    if (run * sizeOf(outer) * width > MOST_ROWS) {
      throw new GlmmError(
        "too-large",
        `The grid of ${variables.join(":")} is too large.`,
        "Choose fewer levels with at.",
      );
    }
    const starts = places.map((place) =>
      outer.reduce((start, axis, k) => start + place[shown.indexOf(axis)] * sizeOf(outer.slice(0, k)) * run, 0),
    );
    return pick([...inner, ...outer]).map((column) =>
      starts.map((start) => column.subarray(start, start + run).reduce((total, value) => total + value, 0) / run),
    );
  };
  const columns = [...recipe.fixed, ...(aliases?.terms ?? [])].flatMap((term) =>
    average(term.variables, term.positions.length, (own) => {
      const rows = evaluateOn(model, own, [term]);
      doubts.push(...(rows.warnings ?? []));
      return rows.fixed;
    }),
  );
  const offsets = recipe.offsets.flatMap((offset) =>
    average([offset], 1, (own) => [evaluateOn(model, own, [], [offset]).offset ?? new Float64Array(1)]),
  );
  return places.map((place, c) => ({
    levels: Object.fromEntries(shown.map(({ name, values }, k) => [name, values[place[k]]])),
    weights: Float64Array.from(columns, (column) => column[c]),
    offset: offsets.reduce((total, column) => total + column[c], 0),
  }));
}

/** The cells' derivatives in the covariate `name`, by central differences. */
export function slopeCells(model: Model, axes: readonly Axis[], focal: readonly string[], name: string): Cell[] {
  const { inputs, readings } = dataReferenceOf(model, "A slope");
  const { factors } = stateOf(model).recipe;
  const axis = axes.find((own) => own.name === name);
  const isCut = readings.some((own) => own.inputs.includes(name) && factors.some((f) => f.variable === own.variable));
  if (axis?.kind !== "numeric" || isCut) {
    throw new GlmmError(
      "invalid-option",
      `"${name}" enters the model as a factor, and has no slope.`,
      "Name it in of.",
    );
  }
  const { least = 0, most = 0 } = inputs.find((input) => input.name === name)?.numbers ?? {};
  const size = Math.min(...axis.values.map((value) => Math.abs(Number(value)) || Infinity));
  // Small beside the value too, as log(x) needs, but not lost in its rounding.
  const range = most - least || (size < Infinity ? size : 1);
  const step = 1e-4 * Math.max(least > 0 ? Math.min(range, size) : range, 1e-4 * range);
  const [below, above] = [-step, step].map((shift) => {
    const moved = { ...axis, values: axis.values.map((value) => String(Number(value) + shift)), areLevels: false };
    return cellsOf(
      model,
      axes.map((own) => (own === axis ? moved : own)),
      focal,
    );
  });
  return cellsOf(model, axes, focal).map(({ levels }, c) => ({
    levels,
    weights: above[c].weights.map((weight, j) => (weight - below[c].weights[j]) / (2 * step)),
    offset: (above[c].offset - below[c].offset) / (2 * step),
  }));
}
