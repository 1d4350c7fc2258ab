// A covariance at the edge of its range says that the data cannot tell its parameters apart.
import { sum } from "@glmm-select/core";
import type { Outcome } from "../outcome.js";
import type { Fitted, Search } from "../search.js";
import { supportOf } from "../space/support.js";

/** A rank that gains less log-likelihood than this is not used: the fit is singular. */
const IDLE_GAIN = 0.02;
/** Scores this close are as good as equal. */
const TIE = 2;

function covarianceDf({ support }: Fitted): number {
  return sum(support.blocks.map(({ form }) => form.df));
}

/** The same fit, with each covariance written at the rank that it has. */
function atUsedRank(search: Search, fitted: Fitted): Fitted {
  const { members, ranks, blocks } = fitted.support;
  for (const { block } of blocks) {
    if (search.space.blocks[block].freedom !== "form" || ranks[block] < 2) continue;
    const lower = search.refit(supportOf(search.space, members, ranks.with(block, ranks[block] - 1)), fitted);
    // An estimated log-likelihood shows no gain within its own error.
    const noise = 2 * (fitted.estimate.diagnostics?.logLikError ?? 0);
    if (lower.logLik > fitted.logLik - IDLE_GAIN - noise) return atUsedRank(search, lower);
  }
  return fitted;
}

/** A singular choice gives way to a simpler model that is not singular and all but ties, or else to its own rank. */
export function withoutNeedlessCovariance(outcome: Outcome): Outcome {
  const { search, isAllowed } = outcome;
  if (!isAllowed) return outcome;
  const isSingular = ({ support }: Fitted): boolean =>
    support.blocks.some(({ block, form }) => search.space.blocks[block].freedom === "form" && form.rank < form.size);
  const own = atUsedRank(search, outcome.chosen);
  const rivals = isSingular(own) ? search.tried.filter(({ score }) => score < outcome.score + TIE) : [];
  const simpler = rivals
    .sort((a, b) => a.score - b.score)
    .find((rival) => covarianceDf(rival) <= covarianceDf(own) && !isSingular(atUsedRank(search, rival)));
  const chosen = simpler ?? own;
  return { ...outcome, chosen, score: chosen.score };
}
