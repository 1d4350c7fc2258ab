// The family, the further parts and the mean's terms, chosen in turn until none of them changes.

import { GlmmError, listNames } from "@glmm-select/core";
import type { Criterion } from "@glmm-select/criteria";
import { type Family, resolveFamily } from "@glmm-select/families";
import { buildDesign, type Data, parseFormula, printExpression, toTable } from "@glmm-select/formula";
import { select as selectTerms } from "@glmm-select/mixtures";
import { extendModel } from "@glmm-select/model";
import { bestOf, resolveScorer, type SelectedModel, type SelectOptions } from "@glmm-select/selection";
import { Contest } from "./contest.js";
import { requireComparable, suitedFamilies } from "./families.js";
import { optionsOf, type PartCandidates, partCandidates, type Structure, takesPart } from "./structure.js";

const MOST_ROUNDS = 4;

export interface Rivalry {
  /** Null for every family that suits the response. */
  readonly families: readonly (string | Family)[] | null;
  readonly choosesParts: boolean;
}

function criterionOf({ criterion: given, method }: SelectOptions): Criterion {
  const { criterion, deviance } = resolveScorer(given ?? "ebic");
  if (deviance === "own" && !criterion.deviance && method === undefined) return criterion;
  const cause = `Families and parts are compared by their likelihood and size, which ${method ? `the method "${method}"` : `"${criterion.name}"`} does not go by.`;
  throw new GlmmError("unsupported", cause, "Use the default criterion, or name one family.");
}

/** An option that no rival could read is refused, as it would be for one family. */
function requireTakers(families: readonly Family[], { all }: PartCandidates): void {
  const idle = all.find(({ part }) => !families.some((family) => takesPart(family, part)));
  if (!idle) return;
  const option = idle.part === "residual" ? "residual" : `${idle.part}Formula`;
  throw new GlmmError(
    "unsupported",
    `None of ${listNames(
      families.map(({ name }) => name),
      10,
    )} takes the option ${option}.`,
    "Leave it out.",
  );
}

export function selectAmongRivals(
  formula: string,
  data: Data,
  options: SelectOptions,
  { families: named, choosesParts }: Rivalry,
): SelectedModel {
  const [table, criterion] = [toTable(data), criterionOf(options)];
  const { weights, frequencies, subset, zeroFormula, dispersionFormula, residual, link } = options;
  // Every rival gets the rows that are complete in all the parts on offer.
  const offered = buildDesign(options.incomplete === "use" ? bareFormula(formula) : formula, table, {
    weights,
    frequencies,
    subset,
    zeroFormula,
    dispersionFormula,
    residual,
  });
  const dropped = new Set(offered.droppedRows);
  const hasParts = [zeroFormula, dispersionFormula, residual].some((option) => option !== undefined);
  const rows = hasParts ? Array.from({ length: table.rowCount }, (_, row) => !dropped.has(row)) : subset;
  const candidates = partCandidates(offered, residual);
  const families = named?.map((family) => resolveFamily(family, link)) ?? suitedFamilies(offered, link);
  requireComparable(families, offered.response);
  requireTakers(families, candidates);

  const within = (family: Family, { members }: Pick<Structure, "members">): Structure => ({
    family,
    members: (choosesParts ? members : candidates.all).filter(({ part }) => takesPart(family, part)),
  });

  const searched = (structure: Structure): SelectedModel =>
    selectTerms(formula, table, {
      ...options,
      ...optionsOf(structure, candidates),
      family: structure.family,
      subset: rows,
    });
  const visited: string[] = [];
  for (let structure = within(families[0], { members: [] }); ; ) {
    const model = searched(structure);
    const contest = new Contest(model, table, options, criterion, candidates);
    const entries = families.map((family) =>
      choosesParts ? contest.climb(within(family, structure)) : contest.enter(within(family, structure)),
    );
    const [own, best] = [contest.enter(structure), bestOf(entries)];
    const key = JSON.stringify([best.structure.family.name, optionsOf(best.structure, candidates)]);
    if (bestOf([own, best]) === own || visited.includes(key) || visited.length >= MOST_ROUNDS) {
      const warnings = [
        ...(hasParts ? offered.warnings.filter(({ code }) => code === "dropped-rows") : []),
        ...model.warnings,
      ];
      return extendModel(model, { warnings, selection: { ...model.selection, rivals: contest.record(structure) } });
    }
    visited.push(key);
    structure = best.structure;
  }
}

/** The response alone. */
function bareFormula(formula: string): string {
  const { response } = parseFormula(formula);
  return response ? `${printExpression(response)} ~ 1` : formula;
}
