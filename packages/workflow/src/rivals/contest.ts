// Rival structures, each fitted with the same terms in its mean and on the same rows.

import { isGlmmError, type Table } from "@glmm-select/core";
import type { Criterion } from "@glmm-select/criteria";
import { FIT_OPTIONS, type FitOptions, fit, type Model } from "@glmm-select/model";
import type { SelectOptions } from "@glmm-select/selection";
import { bestOf } from "@glmm-select/selection";
import { neighboursOf, optionsOf, type PartCandidates, type Structure, takesPart } from "./structure.js";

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
  readonly fitted: Pick<Model, "logLik" | "df"> | null;
  readonly score: number;
}

export class Contest {
  readonly #entries = new Map<string, Entry>();

  /** `chosen` gives the mean's terms and the rows. */
  constructor(
    private readonly chosen: Model,
    private readonly table: Table,
    private readonly options: SelectOptions,
    private readonly criterion: Criterion,
    private readonly candidates: PartCandidates,
  ) {}

  #fit(structure: Structure): Model | null {
    const dropped = new Set(this.chosen.droppedRows);
    const shared: FitOptions = Object.fromEntries(
      Object.entries(this.options).filter(([name]) => FIT_OPTIONS.includes(name)),
    );
    const subset = Array.from({ length: this.table.rowCount }, (_, row) => !dropped.has(row));
    try {
      // The formula spells out its covariances, and REML's values do not compare across families.
      const plain = { reml: undefined, remlMethod: undefined, covariance: undefined, rank: undefined };
      return fit(this.chosen.formula, this.table, {
        ...shared,
        ...plain,
        ...optionsOf(structure, this.candidates),
        family: structure.family,
        subset,
      });
    } catch (error) {
      if (isGlmmError(error) && error.code !== "aborted") return null;
      throw error;
    }
  }

  /** The terms of the mean are the same for every rival, so its parameters are simply counted. */
  #score({ members, family }: Structure, { logLik, df, nobs, groups, fixed, converged }: Model): number {
    if (logLik === null || !converged) return Infinity;
    const offered = this.candidates.all.filter(({ part }) => takesPart(family, part));
    const cost = this.criterion.cost({
      rows: nobs,
      groups: Math.min(nobs, ...Object.values(groups)),
      coefficients: fixed.length,
      varyingCoefficients: [],
      familyDf: df - fixed.length,
      estimatesScale: false,
      fixedTerms: { chosen: members.length, candidates: offered.length },
      blocks: [],
    });
    return cost - 2 * logLik;
  }

  enter(structure: Structure): Entry {
    const key = JSON.stringify([structure.family.name, structure.family.link, optionsOf(structure, this.candidates)]);
    const known = this.#entries.get(key);
    if (known) return known;
    const model = this.#fit(structure);
    const entry = {
      structure,
      fitted: model && { logLik: model.logLik, df: model.df },
      score: model ? this.#score(structure, model) : Infinity,
    };
    this.#entries.set(key, entry);
    return entry;
  }

  /** The best that adding or dropping one candidate at a time leads to. */
  climb(start: Structure): Entry {
    for (let best = this.enter(start); ; ) {
      const next = bestOf([
        best,
        ...neighboursOf(best.structure, this.candidates).map((structure) => this.enter(structure)),
      ]);
      if (next === best) return best;
      best = next;
    }
  }

  /** The best first. */
  record(winner: Structure): Rival[] {
    const own = this.enter(winner);
    return [...this.#entries.values()]
      .sort((a, b) => a.score - b.score || 0)
      .map((entry) => {
        const {
          zeroFormula = null,
          dispersionFormula = null,
          residual = null,
        } = optionsOf(entry.structure, this.candidates);
        const fitted = entry.score < Infinity ? entry.fitted : null;
        const figures = { logLik: fitted?.logLik ?? null, df: fitted?.df ?? null, score: fitted && entry.score };
        return {
          family: entry.structure.family.name,
          zeroFormula,
          dispersionFormula,
          residual,
          ...figures,
          chosen: entry === own,
        };
      });
  }
}
