// The models that a search fitted, and their weights.
import { sum } from "@glmm-select/core";
import type { Selection, TermWeight } from "./record.js";
import type { Search } from "./search.js";
import { createPartWriter } from "./space/formula.js";
import { isRandom } from "./space/space.js";
import type { Support } from "./space/support.js";

export function describeTried(search: Search, chosen: Support): Pick<Selection, "tried" | "termWeights"> {
  const { candidates, blocks, parts, plan, inflation } = search.space;
  const fits = search.tried.filter(({ score }) => score < Infinity).sort((a, b) => a.score - b.score);
  // Misfit that inflates the likelihood ratios inflates the gaps between the scores too.
  const odds = fits.map(({ score }) => Math.exp((fits[0].score - score) / (2 * (inflation?.shared ?? 1))));
  const [total, writeParts] = [sum(odds), createPartWriter(search.space)];
  const tried = fits.map(({ support, logLik, score, estimate, parameters }, k) => ({
    formula: search.write(support),
    ...(parts.length > 0 && { parts: writeParts(support) }),
    logLik,
    score,
    converged: estimate.converged,
    df:
      parameters.fixed.length +
      parameters.family.length +
      sum(support.blocks.map(({ form }, b) => (b === 0 && estimate.mixture?.df) || form.df)),
    weight: odds[k] / total,
    chosen: support.key === chosen.key,
  }));
  if (!plan.comparesRefits || !plan.strategy.reads.includes("criterion")) return { tried };

  const sums = new Map<number, number>();
  for (const [k, { support }] of fits.entries()) {
    for (const id of support.members) if (!candidates[id].isForced) sums.set(id, (sums.get(id) ?? 0) + tried[k].weight);
  }
  const termWeights = Array.from(sums, ([id, weight]): TermWeight => {
    const { label, block, part } = candidates[id];
    const group = isRandom({ block }) ? blocks[block].design.group : null;
    return {
      term: label,
      group,
      ...(part && { part }),
      weight: Math.min(1, weight),
      chosen: chosen.members.includes(id),
    };
  });
  return { tried, termWeights: termWeights.sort((a, b) => b.weight - a.weight) };
}
