// The terms and the structure, chosen in turn until neither changes.

import { GlmmError, listNames } from "@glmm-select/core";
import type { Criterion } from "@glmm-select/criteria";
import { type Family, resolveFamily } from "@glmm-select/families";
import { buildDesign, type Data, PART_NAMES, parseFormula, printExpression, toTable } from "@glmm-select/formula";
import { select as selectTerms } from "@glmm-select/mixtures";
import { extendModel } from "@glmm-select/model";
import { bestOf, resolveScorer, type SelectedModel, type SelectOptions, selectWithin } from "@glmm-select/selection";
import { Contest, type Entry, formulasOf, rivalsOf } from "./contest.js";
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

/** The terms that one structure chooses, and how every structure fares with them. */
interface Round {
  readonly structure: Structure;
  readonly model: SelectedModel;
  /** The model's, by its own search. */
  readonly score: number;
  readonly entries: readonly Entry[];
}

/** Each round's winner plays the next, until one wins its own. Where they go round in a circle, the best model is taken. */
function lastRound(first: Structure, play: (structure: Structure) => Round): Round {
  const rounds: Round[] = [];
  for (let next = first; rounds.length <= MOST_ROUNDS && !rounds.some(({ structure }) => structure === next); ) {
    const round = play(next);
    next = bestOf(round.entries).structure;
    if (next === round.structure) return round;
    rounds.push(round);
  }
  return bestOf(rounds);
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
  const play = (structure: Structure): Round => {
    const model = searched(structure);
    const { parts, score } = model.selection;
    if (!criterion) {
      return {
        structure,
        model,
        score,
        entries: [{ structure, parts: formulasOf(structure, options, parts), fitted: model, score }],
      };
    }
    const contest = new Contest(model, table, options, criterion, choosesParts);
    const others = structures.filter((other) => other !== structure).map((other) => contest.enter(other));
    return { structure, model, score, entries: [contest.enter(structure, parts), ...others] };
  };

  const { structure, model, entries } = lastRound(structures[0], play);
  const warnings = [
    ...(hasParts ? offered.warnings.filter(({ code }) => code === "dropped-rows") : []),
    ...model.warnings,
  ];
  return extendModel(model, { warnings, selection: { ...model.selection, rivals: rivalsOf(entries, structure) } });
}

/** The response alone. */
function bareFormula(formula: string): string {
  const { response } = parseFormula(formula);
  return response ? `${printExpression(response)} ~ 1` : formula;
}
