// Rival structures, each fitted with the same terms in its mean and on the same rows.

import { isGlmmError, type Table } from "@glmm-select/core";
import type { Choice, Criterion } from "@glmm-select/criteria";
import { FIT_OPTIONS, type FitOptions, fit, type Model } from "@glmm-select/model";
import {
  type PartChoice,
  type PartFormulas,
  type SelectedModel,
  type SelectOptions,
  selectWithin,
} from "@glmm-select/selection";
import { hasFormulas, optionsOf, type PartOptions, type Structure } from "./structure.js";

/** One family with its parts, as a selection compared it with the others. */
export interface Rival {
  /** The family's name. */
  readonly family: string;
  /** The terms of its zero part. Null for none, or an intercept alone. */
  readonly zeroFormula: string | null;
  /** Likewise for its dispersion. */
  readonly dispersionFormula: string | null;
  /** Its residual structure, or null. */
  readonly residual: string | null;
  /** Null for a fit that failed, as are `df` and `score`. */
  readonly logLik: number | null;
  /** The number of estimated parameters. */
  readonly df: number | null;
  /** The criterion's value. The least is the best. */
  readonly score: number | null;
  /** Whether the selected model has this family and these parts. */
  readonly chosen: boolean;
}

export interface Entry {
  readonly structure: Structure;
  readonly parts: PartFormulas;
  readonly fitted: Pick<Model, "logLik" | "df"> | null;
  readonly score: number;
}

/** The formulas of a structure's parts: those that a search chose, or else those given. */
export function formulasOf(structure: Structure, given: PartOptions, chosen: PartFormulas | undefined): PartFormulas {
  const { zeroFormula = null, dispersionFormula = null } = optionsOf(structure, given);
  return chosen
    ? { zeroFormula: chosen.zeroFormula, dispersionFormula: chosen.dispersionFormula }
    : { zeroFormula, dispersionFormula };
}

/** The record of a contest, the best first. */
export function rivalsOf(entries: readonly Entry[], winner: Structure): Rival[] {
  return entries
    .toSorted((a, b) => a.score - b.score || 0)
    .map(({ structure, parts, fitted, score }) => ({
      family: structure.family.name,
      ...parts,
      residual: structure.residual ?? null,
      logLik: fitted?.logLik ?? null,
      df: fitted?.df ?? null,
      score: fitted && score,
      chosen: structure === winner,
    }));
}

export class Contest {
  /** `chosen` gives the mean's terms and the rows. */
  constructor(
    private readonly chosen: SelectedModel,
    private readonly table: Table,
    private readonly options: SelectOptions,
    private readonly criterion: Criterion,
    private readonly choosesParts: boolean,
  ) {}

  #fitOptions(structure: Structure, formulas: PartOptions): FitOptions {
    const dropped = new Set(this.chosen.droppedRows);
    return {
      ...Object.fromEntries(Object.entries(this.options).filter(([name]) => FIT_OPTIONS.includes(name))),
      // The formula spells out its covariances, and REML's values do not compare across families.
      ...{ reml: undefined, remlMethod: undefined, covariance: undefined, rank: undefined },
      ...optionsOf(structure, formulas),
      subset: Array.from({ length: this.table.rowCount }, (_, row) => !dropped.has(row)),
    };
  }

  /** With the terms of its parts that `known` lists, or else with those that a search of its own chooses. */
  #fit(structure: Structure, known: PartChoice | undefined): { model: Model; choice: PartChoice | undefined } {
    const [{ formula }, { table, criterion }] = [this.chosen, this];
    const formulas = known && {
      zeroFormula: known.zeroFormula ?? undefined,
      dispersionFormula: known.dispersionFormula ?? undefined,
    };
    const options = this.#fitOptions(structure, formulas ?? this.options);
    if (known || !this.choosesParts || !hasFormulas(options))
      return { model: fit(formula, table, options), choice: known };
    const model = selectWithin("parts", formula, table, { ...options, criterion });
    return { model, choice: model.selection.parts };
  }

  /** The terms of the mean are the same for every rival, so its parameters are simply counted. */
  #score({ logLik, df, nobs, groups, fixed, converged }: Model, choice: Choice = { chosen: 0, candidates: 0 }): number {
    if (logLik === null || !converged) return Infinity;
    const cost = this.criterion.cost({
      rows: nobs,
      groups: Math.min(nobs, ...Object.values(groups)),
      coefficients: fixed.length,
      varyingCoefficients: [],
      familyDf: df - fixed.length,
      estimatesScale: false,
      fixedTerms: { chosen: 0, candidates: 0 },
      partTerms: choice,
      blocks: [],
    });
    return cost - 2 * logLik;
  }

  enter(structure: Structure, known?: PartChoice): Entry {
    try {
      const { model, choice } = this.#fit(structure, known);
      const score = this.#score(model, choice);
      const fitted = score < Infinity ? { logLik: model.logLik, df: model.df } : null;
      return { structure, parts: formulasOf(structure, this.options, choice), fitted, score };
    } catch (error) {
      if (!isGlmmError(error) || error.code === "aborted") throw error;
      return { structure, parts: formulasOf(structure, this.options, known), fitted: null, score: Infinity };
    }
  }
}
