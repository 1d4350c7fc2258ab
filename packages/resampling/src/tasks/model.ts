// One fit or selection, with its model sent back as plain data.

import { type Column, Table } from "@glmm-select/core";
import type { DataReference, Origin } from "@glmm-select/model";
import {
  FIT_OPTIONS,
  type FitOptions,
  familyOn,
  type Model,
  type ModelState,
  resolveSettings,
  rowFamily,
  stateOf,
  withState,
} from "@glmm-select/model";
import type { Rival, WholeSelectOptions, WhollySelectedModel } from "@glmm-select/workflow";
import { fit, select } from "@glmm-select/workflow";
import { type PackedTable, packColumn, unpackTable } from "../table.js";
import type { Task } from "./task.js";

export interface PackedModel {
  readonly fields: Model;
  readonly state: Omit<ModelState, "family" | "origin" | "reference">;
  /** Worked out at once, since a function cannot be copied. */
  readonly reference: { readonly fields: DataReference; readonly observed: PackedTable } | undefined;
  readonly origin: Omit<Origin, "settings">;
  /** What a selection's method may have set. */
  readonly covariance: string | undefined;
  readonly rank: number | undefined;
}

type PackedReference = NonNullable<PackedModel["reference"]>;

function packReference(reference: DataReference, data: Table): PackedReference {
  reference.learn?.(data);
  const inputs = reference.observed?.() ?? new Map<string, Column>();
  const names = [...inputs.keys()];
  // Nothing reads the number of rows of this table.
  const table = new Table(names, 0, (name) => inputs.get(name) as Column);
  const columns = new Map(names.map((name) => [name, packColumn(table, name)]));
  return { fields: { ...reference }, observed: { names, rowCount: 0, columns } };
}

function unpackReference({ fields, observed }: PackedReference): DataReference {
  const table = unpackTable(observed);
  const value = (): Map<string, Column> => new Map(table.names.map((name) => [name, table.column(name)]));
  return Object.defineProperty({ ...fields }, "observed", { value });
}

export const modelTask: Task<{ readonly selects: boolean }, null, PackedModel> =
  ({ formula, table, options, settings }) =>
  (_, onProgress) => {
    const data = unpackTable(table);
    const model = (settings.selects ? select : fit)(formula, data, { ...options, onProgress });
    const { family: _family, origin: whole, reference: find, ...state } = stateOf(model);
    const { settings: used, ...origin } = whole as Origin;
    const reference = find && packReference(find(), data);
    return [{ fields: { ...model }, state, reference, origin, covariance: used.covariance?.(1).name, rank: used.rank }];
  };

export function fitOptionsOf(options: object): FitOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => FIT_OPTIONS.includes(name)));
}

/** A family with its parts. */
export type ChosenRival = Pick<Rival, "family" | "zeroFormula" | "dispersionFormula" | "residual">;

/** Where a selection compared families or parts, the one that it chose. */
export function chosenRival({ selection }: Partial<WhollySelectedModel>): ChosenRival | undefined {
  const rival = selection?.rivals?.find(({ chosen }) => chosen);
  if (!rival) return undefined;
  const { family, zeroFormula, dispersionFormula, residual } = rival;
  return { family, zeroFormula, dispersionFormula, residual };
}

/** The options that fit `rival` again. */
export function optionsOfRival(rival: ChosenRival | undefined, { family }: WholeSelectOptions): FitOptions {
  if (!rival) return {};
  return {
    family: [family].flat().find((own) => typeof own === "object" && own.name === rival.family) ?? rival.family,
    zeroFormula: rival.zeroFormula ?? undefined,
    dispersionFormula: rival.dispersionFormula ?? undefined,
    residual: rival.residual ?? undefined,
  };
}

export function unpackModel({ fields, state, reference, origin, covariance, rank }: PackedModel, given: object): Model {
  const options = { ...fitOptionsOf(given), ...optionsOfRival(chosenRival(fields as WhollySelectedModel), given) };
  const settings = resolveSettings({
    ...options,
    likelihood: options.likelihood ?? ("method" in given ? fields.likelihood : undefined),
    covariance: covariance && typeof options.covariance === "function" ? options.covariance : covariance,
    rank,
  });
  const known = reference && unpackReference(reference);
  return withState(fields, {
    ...state,
    ...(known && { reference: () => known }),
    family: rowFamily(familyOn(origin.design, settings.family)),
    origin: { ...origin, settings },
  });
}
