// A response with a predictor for each of several categories: every row and every column is repeated for each of them,
// the category changing fastest, and a column is zero outside the rows of its own category.

import { type Response, sum } from "@glmm-select/core";
import { refuseOverLimit } from "../limits.js";
import { columnsOf, type DesignColumn, type Term } from "../terms/coding.js";
import type { Design } from "./design.js";
import type { NewRows, Recipe } from "./recipe-types.js";

interface CategoryColumn extends DesignColumn {
  readonly category: number;
}

export function categoryOf(column: DesignColumn | CategoryColumn): number {
  return "category" in column ? column.category : 0;
}

function repeatIntegers(values: Int32Array, count: number): Int32Array {
  return new Int32Array(values.length * count).map((_, i) => values[Math.floor(i / count)]);
}

function repeatNumbers(values: Float64Array, count: number): Float64Array {
  return new Float64Array(values.length * count).map((_, i) => values[Math.floor(i / count)]);
}

function observationOf(rows: Int32Array, count: number): Int32Array {
  return rows.map((_, i) => Math.floor(i / count));
}

function inCategory(values: Float64Array, category: number, count: number): Float64Array {
  const result = new Float64Array(values.length * count);
  for (let i = 0; i < values.length; i++) result[i * count + category] = values[i];
  return result;
}

function expandTerms(terms: readonly Term[], labels: readonly string[]): Term[] {
  const expand = ({ name, position, values }: DesignColumn): CategoryColumn[] =>
    labels.map((label, category) => ({
      name: `${label}:${name}`,
      position,
      category,
      values: inCategory(values, category, labels.length),
    }));
  return terms.map((term) => ({
    ...term,
    plain: term.plain && labels.length === 1,
    columns: term.columns.flatMap(expand),
  }));
}

/** The design for `counts` of the categories `labels`, of which the first is the baseline and has no rows. @internal */
export function expandCategories(design: Design, labels: readonly string[], counts: readonly Float64Array[]): Design {
  const others = labels.slice(1);
  const count = others.length;
  const width = sum([design.fixed, ...design.random.map(({ terms }) => terms)].map((terms) => columnsOf(terms).length));
  const subject = `The design's size, with a row and a column for each of ${count} categories,`;
  refuseOverLimit("designCells", design.rows.length * width * count * count, subject, "Merge categories.");

  const rows = repeatIntegers(design.rows, count);
  const values = new Float64Array(rows.length).map((_, i) => counts[1 + (i % count)][Math.floor(i / count)]);
  const totals = counts.reduce((a, b) => a.map((total, i) => total + b[i]));
  const columns = [values, repeatNumbers(totals, count)];
  const response: Response = { name: design.response.name, rows, values, levels: labels, columns };
  const groups = new Map(design.random.map(({ index }) => [index, repeatIntegers(index, count)]));
  return {
    ...design,
    rows,
    response,
    weights: design.weights && repeatNumbers(design.weights, count),
    offset: design.offset && repeatNumbers(design.offset, count),
    fixed: expandTerms(design.fixed, others),
    random: design.random.map((block) => ({
      ...block,
      terms: expandTerms(block.terms, others),
      index: groups.get(block.index) ?? block.index,
    })),
    sets: observationOf(rows, count),
    predictors: count,
  };
}

/** New rows, which have a column for each coefficient already, with a row for each category too. */
export function expandRows(given: NewRows, recipe: Recipe, count: number): NewRows {
  const expand = (columns: readonly Float64Array[], terms: Recipe["fixed"]): Float64Array[] =>
    terms.flatMap(({ categories = [] }) => categories).map((category, j) => inCategory(columns[j], category, count));
  const rows = repeatIntegers(given.rows, count);
  return {
    rowCount: given.rowCount,
    warnings: given.warnings,
    rows,
    offset: given.offset && repeatNumbers(given.offset, count),
    fixed: expand(given.fixed, recipe.fixed),
    random: given.random.map(({ columns, index, groups }, b) => ({
      columns: expand(columns, recipe.random[b].terms),
      index: repeatIntegers(index, count),
      groups: groups && { ...groups, codes: repeatIntegers(groups.codes, count) },
    })),
    sets: observationOf(rows, count),
  };
}
