// Selection on a random part of the clusters.

import { type Column, createRandom, GlmmError, indices, Table, take, type Warning } from "@glmm-select/core";
import type { Design, Term } from "@glmm-select/formula";
import { buildDesign, withoutCentre } from "@glmm-select/formula";
import { type FixedTests, type TermTests, type TestName, testFixed, testTerms } from "@glmm-select/inference";
import type { Origin } from "@glmm-select/model";
import { designFor, fit, type Model, stateOf } from "@glmm-select/model";
import { type SelectOptions, select } from "@glmm-select/selection";
import { rivalryOf, select as selectWhole, type WholeSelectOptions } from "@glmm-select/workflow";
import { clustersOf } from "../clusters.js";
import { type Attempt, attempt } from "../failure.js";
import { unpackTable } from "../table.js";
import { type ChosenRival, chosenRival, fitOptionsOf, optionsOfRival } from "./model.js";
import { type Input, requireConverged, type Task } from "./task.js";

export interface SubsampleSettings {
  readonly fraction: number;
  readonly cluster?: string;
  readonly test?: TestName;
}

export interface Candidate {
  readonly term: string;
  readonly part: "fixed" | "random";
  /** The grouping factor of a random term. */
  readonly group?: string;
}

export interface Candidates {
  readonly candidates: readonly Candidate[];
  readonly cluster: string | null;
  readonly warnings: readonly Warning[];
}

export interface Split {
  /** Chosen on one part of the clusters, and fitted to the other. */
  readonly formula: string;
  /** Where families or parts were compared, those that were chosen. */
  readonly rival?: ChosenRival;
  readonly fixed: FixedTests["fixed"];
  readonly terms: TermTests["terms"];
  readonly warnings: readonly Warning[];
}

interface Part {
  readonly table: Table;
  readonly options: SelectOptions;
}

function termsOf({ fixed, random }: Design): { term: Term; group?: string }[] {
  return [
    ...fixed.filter(({ variables }) => variables.length > 0).map((term) => ({ term })),
    ...random.flatMap(({ terms, group, part }) =>
      terms.map((term) => ({ term, group: part ? `${part}:${group}` : group })),
    ),
  ];
}

/** The rows and the candidates. Where families compete, no one of them shapes the design. */
function offeredDesign(formula: string, table: Table, options: SelectOptions): Design {
  if (!rivalryOf(options)) return designFor(formula, table, options);
  const { weights, frequencies, subset, zeroFormula, dispersionFormula, residual } = options;
  return buildDesign(formula, table, { weights, frequencies, subset, zeroFormula, dispersionFormula, residual });
}

/** One family needs none of the checks that `select` adds for a reader. */
function selectOn(formula: string, { table, options }: Part): { chosen: Model; rival?: ChosenRival } {
  if (rivalryOf(options)) {
    const chosen = selectWhole(formula, table, options as WholeSelectOptions);
    return { chosen, rival: chosenRival(chosen) };
  }
  const { parts: _, ...plain }: SelectOptions & Pick<WholeSelectOptions, "parts"> = options;
  return { chosen: select(formula, table, plain) };
}

function createSubsampler({ formula, table, options, settings }: Input<SubsampleSettings>): {
  head: Candidates;
  split(run: number, count: 1 | 2): Part[];
  /** The position among the candidates of each term of a chosen model, fixed terms first. */
  positionsOf(model: Model): number[];
} {
  const whole = unpackTable(table);
  const design = offeredDesign(formula, whole, options);
  const { name, members, warnings } = clustersOf(design, whole, settings.cluster);
  const size = Math.floor(settings.fraction * members.length + 1e-9);
  if (size < 2) {
    const cause = `A share of ${settings.fraction} of ${members.length} clusters is fewer than two.`;
    throw new GlmmError("single-group", cause, "Raise fraction, or name another cluster.");
  }
  const partOf = (clusters: readonly number[]): Part => {
    // With frequencies and no groups, one input row stands for several units, which can fall on either side.
    const counts = new Float64Array(table.rowCount);
    for (const k of clusters) for (const i of members[k]) counts[design.rows[i]] += 1 / (design.predictors ?? 1);
    const rows = Int32Array.from(indices(table.rowCount).filter((row) => counts[row] > 0));
    const onRows = (own: SelectOptions["weights"]): SelectOptions["weights"] =>
      typeof own === "object" ? take(own, rows) : own;
    // The rows outside a subset are in no cluster.
    const own = {
      ...options,
      subset: undefined,
      weights: onRows(options.weights),
      residualVariance: onRows(options.residualVariance),
    };
    const part = unpackTable(table, rows);
    if (options.frequencies === undefined) return { table: part, options: own };
    const frequencies = take(counts, rows).map(Math.round);
    if (typeof options.frequencies !== "string") return { table: part, options: { ...own, frequencies } };
    const load = (column: string): Column =>
      column === options.frequencies ? { kind: "numeric", values: frequencies } : part.column(column);
    return { table: new Table(part.names, part.rowCount, load), options: own };
  };

  const all = termsOf(design);
  const keyOf = (variables: readonly string[], group = ""): string => JSON.stringify([group, variables.toSorted()]);
  const positions = new Map(all.map(({ term, group }, k) => [keyOf(term.variables, group), k]));

  return {
    head: {
      candidates: all.map(({ term, group }) => ({
        term: term.label,
        part: group ? "random" : "fixed",
        ...(group && { group }),
      })),
      cluster: name,
      warnings: [...design.warnings, ...warnings],
    },
    split(run, count) {
      const order = createRandom(options.seed ?? 1, `subsample/${run}`).permutation(members.length);
      return [order.slice(0, size), order.slice(size)].slice(0, count).map(partOf);
    },
    positionsOf: (model) =>
      termsOf((stateOf(model).origin as Origin).design).map(
        ({ term: { variables }, group }) =>
          positions.get(keyOf(variables, group)) ?? positions.get(keyOf(variables.map(withoutCentre), group)) ?? -1,
      ),
  };
}

export interface Choice {
  /** Of the chosen terms among the candidates. */
  readonly positions: readonly number[];
  readonly rival?: ChosenRival;
}

export const stabilityTask: Task<SubsampleSettings, number | null, Candidates | Attempt<Choice>> = (input) => {
  const { head, split, positionsOf } = createSubsampler(input);
  const once = (run: number): Choice => {
    const { chosen, rival } = selectOn(input.formula, split(run, 1)[0]);
    return { positions: positionsOf(chosen), rival };
  };
  return (runs) => runs.map((run) => (run === null ? head : attempt(() => once(run))));
};

export interface SplitResult {
  readonly split: Split;
  /** Of `split.terms` among the candidates. */
  readonly positions: readonly number[];
}

export const splitTask: Task<SubsampleSettings, number | null, Candidates | Attempt<SplitResult>> = (input) => {
  const { head, split, positionsOf } = createSubsampler(input);
  const { test } = input.settings;
  const once = (run: number): SplitResult => {
    const [choosing, testing] = split(run, 2);
    const { chosen, rival } = selectOn(input.formula, choosing);
    // The chosen formula spells out the named forms of covariance.
    const { covariance, rank: _rank, ...options } = fitOptionsOf(testing.options);
    const prefersReml = stateOf(chosen).family.normal !== undefined && options.likelihood === undefined;
    const own = {
      ...options,
      ...optionsOfRival(rival, testing.options),
      reml: options.reml ?? prefersReml,
      ...(typeof covariance === "function" && { covariance }),
    };
    const model = requireConverged(fit(chosen.formula, testing.table, own));
    const { terms } = testTerms(model, { test });
    // A term that runs to infinity has no test, so the tests are found by name.
    const names = termsOf((stateOf(model).origin as Origin).design).map(({ term }) => term.variables.join(":"));
    const positions = positionsOf(model);
    return {
      split: {
        formula: chosen.formula,
        ...(rival && { rival }),
        fixed: testFixed(model, { test }).fixed,
        terms,
        warnings: model.warnings,
      },
      positions: terms.map(({ term }) => positions[names.indexOf(term)]),
    };
  };
  return (runs) => runs.map((run) => (run === null ? head : attempt(() => once(run))));
};
