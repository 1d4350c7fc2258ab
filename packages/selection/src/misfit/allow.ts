// The second half of the robust criterion: measure the misfit at the choice, and if it matters, choose again.

import { listNames, type Warning, warning } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { repeatsOf } from "@glmm-select/model";
import type { Outcome } from "../outcome.js";
import { localize } from "../refine/local.js";
import { refine } from "../refine/refine.js";
import { Search } from "../search.js";
import type { Inflation, Space } from "../space/space.js";
import { type Dispersion, measureDispersion, tempered } from "./dispersion.js";
import { measureInflation, NOTABLE } from "./inflation.js";
import { measureUnequalVariance } from "./unequal-variance.js";

/** False terms hide some of the dispersion, so it is measured again once they have gone. */
const MOST_ROUNDS = 3;

type Run = (space: Space) => Outcome;

/** The choice of `search`: from where the last one ended if it refines, and otherwise afresh. */
function chooseAgain(last: Outcome, search: Search, run: Run): Outcome {
  const { chosen: from, isAllowed } = last;
  if (!isAllowed) return run(search.space);
  const chosen = refine(search, search.refit(from.support, from), isAllowed);
  return { ...last, search, chosen, score: chosen.score };
}

interface Allowance {
  readonly outcome: Outcome;
  readonly dispersion: Dispersion | null;
  /** What is left at that outcome. */
  readonly inflation: Inflation;
}

function allowForDispersion(first: Outcome, run: Run): Allowance {
  const { space, ranks } = first.search;
  const { family, observations } = space.rows.response;
  const measure = family.normal?.knownSigma === null ? measureUnequalVariance : measureDispersion;
  let [outcome, dispersion] = [first, null as Dispersion | null];
  // Shrunken estimates are returned as the search left them, and must come from the likelihood itself.
  for (let roundsLeft = space.plan.refit ? MOST_ROUNDS : 0; ; ) {
    const [measured, inflation] = withWorkspace(() => {
      const local = localize(outcome.search.space, outcome.chosen);
      const found = roundsLeft > 0 ? measure(space, local) : null;
      return found ? [found, null] : [null, measureInflation(local, repeatsOf(family, observations))];
    });
    if (!measured) return { outcome, dispersion, inflation };
    const before = outcome.chosen.support.key;
    outcome = chooseAgain(outcome, new Search(tempered(space, measured), ranks), run);
    dispersion = measured;
    roundsLeft = outcome.chosen.support.key === before ? 0 : roundsLeft - 1;
  }
}

function ownInflations({ candidates }: Space, { terms, shared }: Inflation): { term: string; inflation: number }[] {
  return [...terms]
    .filter(([, inflation]) => inflation > NOTABLE * shared)
    .map(([id, inflation]) => ({ term: candidates[id].label, inflation }))
    .sort((a, b) => b.inflation - a.inflation);
}

/** The checks of the chosen model would not see a candidate that was left out. */
function varianceWarnings(terms: readonly string[]): Warning[] {
  if (terms.length === 0) return [];
  const message = `The residuals' sd changes with ${listNames(terms)}. The search allowed for that, and the fit does not. Give dispersionFormula: "~ ${terms.join(" + ")}", or with independent groups use test: "robust".`;
  return [warning("unequal-variance", message)];
}

/** `first` itself where the data show no misfit that bears on its terms. */
export function allowForMisfit(first: Outcome, run: Run): Outcome {
  const { search: trusting, chosen: trusted } = first;
  if (trusting.space.plan.lambda !== null || !Number.isFinite(first.score)) return first;
  const { outcome: second, dispersion, inflation } = allowForDispersion(first, run);
  // A higher price on what was left out changes nothing.
  const isPriced = second.chosen.support.members.some((id) => inflation.terms.has(id));
  if (!dispersion && !isPriced) return first;

  const last = isPriced ? chooseAgain(second, second.search.allowingFor(inflation), run) : second;
  const { support } = last.chosen;
  return {
    ...last,
    trusting,
    warnings: [...(last.warnings ?? []), ...varianceWarnings(dispersion?.terms ?? [])],
    misfit: {
      dispersion: dispersion?.overall ?? 1,
      varianceTerms: dispersion?.terms ?? [],
      inflation: isPriced ? inflation.shared : 1,
      terms: isPriced ? ownInflations(trusting.space, inflation) : [],
      trustingFormula: trusting.write(trusted.support),
      changedChoice: `${support.members}` !== `${trusted.support.members}`,
    },
  };
}

/** The chosen model's criterion under the likelihood as it stands, with no allowance for misfit. */
export function trustingScore({ trusting, chosen, score }: Outcome): number {
  if (!trusting) return score;
  if (trusting.space.plan.refit) return trusting.refit(chosen.support, chosen).score;
  return trusting.cost(chosen.support) - 2 * chosen.logLik;
}
