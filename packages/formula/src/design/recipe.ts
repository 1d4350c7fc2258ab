import { GlmmError, listNames, type Warning } from "@glmm-select/core";
import { Interpreter } from "../evaluate/interpreter.js";
import { asKnown, labelsLike } from "../evaluate/labels.js";
import { factorOnRows, interaction, partsOfInteraction, recode, toNumbers, type Value } from "../evaluate/values.js";
import { print } from "../syntax/expression.js";
import { parseExpression } from "../syntax/parser.js";
import { type Data, toTable } from "../table/data.js";
import { basisOnRows, buildTerm, lazyColumns, type RowChoice, type Term, type Variable } from "../terms/coding.js";
import { isHashedTerm } from "../terms/formula.js";
import { categoryOf, expandRows } from "./category-columns.js";
import { type Design, totalOffset } from "./design.js";
import { Frame } from "./frame.js";
import { byPart, PART_NAMES } from "./parts.js";
import type { NewRows, Recipe, TermRecipe } from "./recipe-types.js";
import type { SeriesDesign } from "./series.js";
import { requireSeries } from "./series.js";

/** @internal */
export function recipeOf(design: Design): Recipe {
  const { strata, predictors, hasKnownVariances, partOffsets } = design;
  const describe = (terms: readonly Term[]): TermRecipe[] =>
    terms.map(({ variables, contrasts, columns }) => ({
      variables,
      contrasts,
      positions: columns.map(({ position }) => position),
      ...(predictors && { categories: columns.map(categoryOf) }),
    }));
  const used = new Set(
    [
      ...design.fixed,
      ...PART_NAMES.flatMap((name) => design[name] ?? []),
      ...design.random.flatMap(({ terms }) => terms),
    ].flatMap(({ factors }) => factors),
  );
  return {
    fixed: describe(design.fixed),
    offsets: design.offsets,
    random: design.random.map(({ groupVariables, levels, terms, structure, part }) => ({
      groupVariables: groupVariables.map(print),
      levels,
      terms: describe(terms),
      ...(part && { part }),
      ...(isHashedTerm(structure) && { mapSize: Number(structure.arguments[0].value) }),
    })),
    factors: [...design.levels].flatMap(([variable, levels]) => (used.has(variable) ? [{ variable, levels }] : [])),
    constants: design.constants,
    ...byPart((name) => design[name] && describe(design[name])),
    ...(partOffsets && { partOffsets: byPart((name) => partOffsets[name]?.expressions) }),
    ...(strata !== undefined && { strata }),
    ...(predictors && { predictors }),
    ...(hasKnownVariances && { hasKnownVariances }),
  };
}

function asTrained(
  name: string,
  value: Value,
  levels: readonly string[] | undefined,
  rows: Int32Array,
  choice: RowChoice,
  warnings: Warning[],
): Variable {
  if (!levels) return basisOnRows(value, name, choice);
  const factor = factorOnRows(asKnown(name, value, labelsLike(value, name, levels), levels, warnings), rows);
  const known = new Set(levels);
  const unseen = factor.levels.filter((level) => !known.has(level));
  if (unseen.length > 0) {
    const cause = `"${name}" has levels that the model never saw: ${listNames(unseen)}.`;
    throw new GlmmError("new-level", cause, `The known levels are ${listNames(levels, 20)}.`);
  }
  return recode(factor, levels);
}

/** With `groupsOptional`, data without a grouping column counts as coming from new groups. */
export function applyRecipe(recipe: Recipe, data: Data, groupsOptional = false): NewRows {
  const table = toTable(data);
  const interpreter = new Interpreter(table, recipe.constants);
  const frame = new Frame(interpreter);
  const read = (text: string): Value => frame.require(parseExpression(text), text);
  const isAbsent = (text: string): boolean => interpreter.lacks(parseExpression(text));
  const variablesOf = (terms: readonly TermRecipe[] = []): string[] => terms.flatMap(({ variables }) => variables);
  const lacksDispersion = [...variablesOf(recipe.dispersion), ...(recipe.partOffsets?.dispersion ?? [])].some(isAbsent);
  const parts = byPart((name) => (name === "dispersion" && lacksDispersion ? undefined : recipe[name]));
  const names = new Set(
    [recipe.fixed, ...Object.values(parts), ...recipe.random.map(({ terms }) => terms)].flatMap((terms) =>
      variablesOf(terms),
    ),
  );
  const partOffsets = byPart(
    (name) => parts[name] && recipe.partOffsets?.[name]?.map((text) => toNumbers(read(text), text)),
  );
  const values = Array.from(names, (name) => [name, read(name)] as const);
  const offsets = recipe.offsets.map((text) => toNumbers(read(text), text));
  const groups = recipe.random.map(({ groupVariables, levels }) => {
    if (groupsOptional && groupVariables.some(isAbsent)) return null;
    const labelled = groupVariables.map((text, k) => {
      const own = frame.requireLabels(parseExpression(text), text);
      const known = groupVariables.length > 1 ? levels.map((level) => partsOfInteraction(level)[k] ?? "") : levels;
      return asKnown(text, read(text), own, known, interpreter.warnings);
    });
    return interaction(labelled);
  });
  const { strata, predictors } = recipe;
  const sets = strata === undefined ? null : frame.requireLabels({ kind: "name", name: strata });

  const { rows, droppedRows } = frame.finish();
  const choice = droppedRows.length > 0 ? rows : null;
  const levels = new Map(recipe.factors.map((factor) => [factor.variable, factor.levels]));
  const variables = new Map(
    values.map(([name, value]) => [name, asTrained(name, value, levels.get(name), rows, choice, interpreter.warnings)]),
  );
  const lookUp = (name: string): Variable => variables.get(name) as Variable;
  const termsOf = (terms: readonly TermRecipe[]): Term[] =>
    terms.map((term) => buildTerm(term, lookUp, rows.length, term.positions));
  const build = (terms: readonly TermRecipe[]): Float64Array[] => lazyColumns(termsOf(terms)).columns;

  const result: NewRows = {
    rowCount: table.rowCount,
    rows,
    offset: totalOffset(offsets, choice),
    warnings: interpreter.warnings,
    fixed: build(recipe.fixed),
    random: recipe.random.map((block, k) => {
      const present = groups[k] && factorOnRows(groups[k], rows);
      const index = present ? recode(present, block.levels).codes : new Int32Array(rows.length).fill(-1);
      return Object.assign(lazyColumns(termsOf(block.terms)), { index, groups: present });
    }),
    ...byPart((name) => parts[name] && build(parts[name])),
    partOffsets: byPart((name) => totalOffset(partOffsets[name] ?? [], choice) ?? undefined),
    ...(sets && { sets: factorOnRows(sets, rows).codes }),
  };
  return predictors ? expandRows(result, recipe, predictors) : result;
}

/** The series of new rows. They must be complete in the structure's variables wherever `rows` has them. @internal */
export function seriesOf(source: string, data: Data, rows: Int32Array): SeriesDesign {
  const frame = new Frame(new Interpreter(toTable(data)));
  const read = requireSeries(source, frame);
  const missing = new Set(frame.finish().droppedRows);
  const row = rows.find((own) => missing.has(own));
  if (row === undefined) return read(rows);
  throw new GlmmError("invalid-value", `Row ${row + 1} lacks a value of ${source}.`, "Fill it in, or remove the row.");
}
