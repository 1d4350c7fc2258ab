// The terms and the structure, chosen in turn until neither changes.

import { GlmmError, listNames } from "@glmm-select/core";
import type { Criterion } from "@glmm-select/criteria";
import { type Family, resolveFamily } from "@glmm-select/families";
import { buildDesign, type Data, PART_NAMES, parseFormula, printExpression, toTable } from "@glmm-select/formula";
import { select as selectTerms } from "@glmm-select/mixtures";
import { extendModel } from "@glmm-select/model";
import { bestOf, resolveScorer, type SelectedModel, type SelectOptions, selectWithin } from "@glmm-select/selection";
import { Contest, formulasOf, rivalsOf } from "./contest.js";
import { requireComparable, suitedFamilies } from "./families.js";
import { hasFormulas, optionsOf, type PartOptions, type Structure, structuresOf, takesPart } from "./structure.js";

const MOST_ROUNDS = 4;

export interface Rivalry {
  /** Null for every family that suits the response. */
  readonly families: readonly (string | Family)[] | null;
  readonly choosesParts: boolean;
}

function criterionOf({ criterion: given, method }: SelectOptions): Criterion {
  const { criterion, deviance } = resolveScorer(given ?? "ebic");
  if (deviance === "own" && !criterion.deviance && method === undefined) return criterion;
  const cause = `Families and residual structures are compared by their likelihood and size, which ${method ? `the method "${method}"` : `"${criterion.name}"`} does not go by.`;
  throw new GlmmError("unsupported", cause, "Use the default criterion, or name one family and one structure.");
}

/** An option that no rival could read is refused, as it would be for one family. */
function requireTakers(families: readonly Family[], given: PartOptions): void {
  const options = { zero: "zeroFormula", dispersion: "dispersionFormula", residual: "residual" } as const;
  const idle = [...PART_NAMES, "residual" as const].find(
    (part) => given[options[part]] !== undefined && !families.some((family) => takesPart(family, part)),
  );
  if (!idle) return;
  throw new GlmmError(
    "unsupported",
    `None of ${listNames(
      families.map(({ name }) => name),
      10,
    )} takes the option ${options[idle]}.`,
    "Leave it out.",
  );
}

export function selectAmongRivals(
  formula: string,
  data: Data,
  options: SelectOptions,
  { families: named, choosesParts }: Rivalry,
): SelectedModel {
  const table = toTable(data);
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

  const families = named?.map((family) => resolveFamily(family, link)) ?? suitedFamilies(offered, link);
  requireComparable(families, offered.response);
  requireTakers(families, options);
  const structures = structuresOf(families, options, choosesParts);
  const criterion = structures.length > 1 && criterionOf(options);

  const searched = (structure: Structure): SelectedModel => {
    const own = { ...options, ...optionsOf(structure, options), subset: rows };
    return choosesParts && hasFormulas(own)
      ? selectWithin("all", formula, table, own)
      : selectTerms(formula, table, own);
  };
  const visited = new Set<Structure>();
  for (let [structure] = structures; ; ) {
    const model = searched(structure);
    const { parts, score } = model.selection;
    const contest = criterion && new Contest(model, table, options, criterion, choosesParts);
    const own = contest
      ? contest.enter(structure, parts)
      : { structure, parts: formulasOf(structure, options, parts), fitted: model, score };
    const entries = [
      own,
      ...structures.flatMap((other) => (contest && other !== structure ? contest.enter(other) : [])),
    ];
    const best = bestOf(entries).structure;
    visited.add(structure);
    if (visited.has(best) || visited.size > MOST_ROUNDS) {
      const warnings = [
        ...(hasParts ? offered.warnings.filter(({ code }) => code === "dropped-rows") : []),
        ...model.warnings,
      ];
      return extendModel(model, { warnings, selection: { ...model.selection, rivals: rivalsOf(entries, structure) } });
    }
    structure = best;
  }
}

/** The response alone. */
function bareFormula(formula: string): string {
  const { response } = parseFormula(formula);
  return response ? `${printExpression(response)} ~ 1` : formula;
}
