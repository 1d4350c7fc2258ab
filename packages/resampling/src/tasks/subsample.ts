// Selection on a random part of the clusters.

import { type Column, createRandom, GlmmError, indices, Table, take, type Warning } from "@glmm-select/core";
import type { Design, Term } from "@glmm-select/formula";
import { withoutCentre } from "@glmm-select/formula";
import { type FixedTests, type TermTests, type TestName, testFixed, testTerms } from "@glmm-select/inference";
import type { Origin } from "@glmm-select/model";
import { designFor, fit, type Model, stateOf } from "@glmm-select/model";
import { type SelectOptions, select } from "@glmm-select/selection";
import { clustersOf } from "../clusters.js";
import { type Attempt, attempt } from "../failure.js";
import { unpackTable } from "../table.js";
import { fitOptionsOf } from "./model.js";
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

function createSubsampler({ formula, table, options, settings }: Input<SubsampleSettings>): {
  head: Candidates;
  split(run: number, count: 1 | 2): Part[];
  /** The position among the candidates of each term of a chosen model, fixed terms first. */
  positionsOf(model: Model): number[];
} {
  const whole = unpackTable(table);
  const design = designFor(formula, whole, options);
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

export const stabilityTask: Task<SubsampleSettings, number | null, Candidates | Attempt<number[]>> = (input) => {
  const { head, split, positionsOf } = createSubsampler(input);
  const once = (run: number): number[] => {
    const [{ table, options }] = split(run, 1);
    return positionsOf(select(input.formula, table, options));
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
    const chosen = select(input.formula, choosing.table, choosing.options);
    // The chosen formula spells out the named forms of covariance.
    const { covariance, rank: _rank, ...options } = fitOptionsOf(testing.options);
    const prefersReml = stateOf(chosen).family.normal !== undefined && options.likelihood === undefined;
    const own = {
      ...options,
      reml: options.reml ?? prefersReml,
      ...(typeof covariance === "function" && { covariance }),
    };
    const model = requireConverged(fit(chosen.formula, testing.table, own));
    const { terms } = testTerms(model, { test });
    return {
      split: { formula: chosen.formula, fixed: testFixed(model, { test }).fixed, terms, warnings: model.warnings },
      positions: positionsOf(model).slice(0, terms.length),
    };
  };
  return (runs) => runs.map((run) => (run === null ? head : attempt(() => once(run))));
};
