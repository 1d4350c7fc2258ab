import { GlmmError, indices, sum } from "@glmm-select/core";
import { parseFormula } from "@glmm-select/formula";
import { kindOf, writtenRank } from "@glmm-select/model";
import type { Fitted, Search } from "../search.js";
import type { Space } from "../space/space.js";
import { DIAGONAL, type Support, supportOf } from "../space/support.js";
import { namedTerms } from "../space/terms.js";

const MOST_MODELS = 4096;

function refuseMany(): never {
  const hint = "Keep some terms, list the models in among, or use the default search.";
  throw new GlmmError("too-large", `The candidates make more than ${MOST_MODELS} models.`, hint);
}

/** Every set of candidates that holds what its members need, with independent and with correlated effects. */
function everySupport(space: Space): Support[] {
  const { candidates, blocks } = space;
  const optional = indices(candidates.length).filter((id) => !candidates[id].isForced);
  let sets: number[][] = [[...space.forced]];
  for (const id of optional.sort((a, b) => candidates[a].ancestors.length - candidates[b].ancestors.length)) {
    const grown = sets.filter((set) => candidates[id].ancestors.every((other) => set.includes(other)));
    sets = [...sets, ...grown.map((set) => [...set, id])];
    if (sets.length > MOST_MODELS) refuseMany();
  }
  const forms = blocks.reduce<number[][]>(
    (all) => all.flatMap((ranks) => [DIAGONAL, Infinity].map((rank) => ranks.concat(rank))),
    [[]],
  );
  const supports = new Map(
    sets.flatMap((set) => forms.map((ranks) => supportOf(space, set, ranks))).map((support) => [support.key, support]),
  );
  return supports.size > MOST_MODELS ? refuseMany() : [...supports.values()];
}

function supportOfFormula(space: Space, formula: string): Support {
  const { design, candidates } = space;
  const terms = namedTerms(design, [formula], "among");
  const ids = indices(candidates.length).filter((id) => terms.has(candidates[id].terms[0]));
  const { random } = parseFormula(formula.includes("~") ? formula : `~ ${formula}`);
  const ranks = design.random.map(({ group }) => {
    const own = random.filter((term) => term.group === group);
    if (own.length !== 1 || kindOf(own[0]).isUncorrelated) return DIAGONAL;
    return kindOf(own[0]).takes === "rank" ? writtenRank(own[0]) : Infinity;
  });
  const support = supportOf(space, ids, ranks);
  const added = support.members.find((id) => !ids.includes(id) && !candidates[id].isForced);
  if (added === undefined) return support;
  const cause = `"${formula}" lacks "${candidates[added].label}", which its other terms need.`;
  throw new GlmmError("invalid-option", cause, "Add the term, or set hierarchy to false.");
}

export function dimensionOf(search: Search, support: Support): number {
  const { coefficients, familyDf, blocks } = search.sizeOf(support);
  return coefficients + familyDf + sum(blocks.map(({ df }) => df));
}

/** The models of the option `among`, or else all that there are, from the smallest up. */
export function listSupports(search: Search): Support[] {
  const { space } = search;
  const { among } = space.plan.options;
  if (among?.length === 0) throw new GlmmError("invalid-option", "among is empty.", "List at least one formula.");
  const supports = among?.map((formula) => supportOfFormula(space, formula)) ?? everySupport(space);
  const dimensions = new Map(supports.map((support) => [support, dimensionOf(search, support)]));
  return supports.sort((a, b) => (dimensions.get(a) ?? 0) - (dimensions.get(b) ?? 0));
}

/** Fits the models in order, each warm from the one before. */
export function fitListed(search: Search, supports: readonly Support[]): Fitted[] {
  let last: Fitted | undefined;
  return supports.map((support, k) => {
    search.space.plan.settings.report("refit", k, supports.length);
    const fitted = search.refit(support, last);
    if (Number.isFinite(fitted.logLik)) last = fitted;
    return fitted;
  });
}
