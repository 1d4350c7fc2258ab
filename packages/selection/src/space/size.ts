import { sum } from "@glmm-select/core";
import type { Choice, ModelSize } from "@glmm-select/criteria";
import { isHashed } from "@glmm-select/model";
import { createInformation } from "./information.js";
import { partSlopeCount } from "./part-columns.js";
import { type Candidate, FIXED, isRandom, type Space } from "./space.js";
import type { Support } from "./support.js";

/**
 * Counts what a criterion charges for. It is called for every proposed move, so it never walks all the candidates.
 * @internal
 */
export function createSizer(space: Space, familyDf: number): (support: Support) => ModelSize {
  const { candidates, blocks, rows, plan } = space;
  // A random intercept is the first thing that anyone would try, not one pick among many.
  const isPick = ({ isForced, terms }: Candidate): boolean => !isForced && terms[0].variables.length > 0;
  const optionalFixed = candidates.filter((candidate) => candidate.block === FIXED && isPick(candidate)).length;
  const isPartPick = (candidate: Candidate): boolean => candidate.block < FIXED && isPick(candidate);
  const optionalInParts = candidates.filter(isPartPick).length;
  const { family, conditional } = rows.response;
  const estimatesScale = family.normal?.knownSigma === null || conditional.residual !== undefined;
  // The draws behind each variance: a hashed block has one for each column.
  const draws = blocks.map(({ design, basis, grouping }) => (isHashed(design) ? basis.kept.length : grouping.levels));
  const groups = Math.min(rows.nobs, ...draws.filter((_, b) => !isHashed(blocks[b].design)));

  // Rows that keep their place in the Cholesky factor of all the candidates keep their length too.
  const isPositional = plan.options.rowWeights === "position";

  // A random term is on offer once its fixed twin is in, or always if it needs none.
  const offers = blocks.map(() => ({ always: 0, withFixed: new Set<number>() }));
  for (const { block, ancestors, twin } of candidates.filter(isPick)) {
    if (!isRandom({ block })) continue;
    if (twin !== undefined && ancestors.includes(twin)) offers[block].withFixed.add(twin);
    else offers[block].always++;
  }

  const informationOf = plan.isRobust ? createInformation(space) : null;

  return ({ members, fixedColumns, partColumns, blocks: present }) => {
    const chosen = (block: number): number =>
      members.filter((id) => candidates[id].block === block && isPick(candidates[id])).length;
    const choice = (block: number): Choice => {
      const { always, withFixed } = offers[block];
      return { chosen: chosen(block), candidates: always + members.filter((id) => withFixed.has(id)).length };
    };
    const varying = new Map<number, number>();
    for (const id of members) {
      const { twin } = candidates[id];
      if (twin === undefined || !members.includes(twin)) continue;
      varying.set(twin, Math.min(varying.get(twin) ?? Infinity, blocks[candidates[id].block].grouping.levels));
    }
    return {
      rows: rows.nobs,
      groups,
      coefficients: fixedColumns.length,
      varyingCoefficients: [...varying].flatMap(([id, groups]) => candidates[id].columns.map(() => groups)),
      familyDf: familyDf + partSlopeCount(partColumns),
      estimatesScale,
      fixedTerms: { chosen: chosen(FIXED), candidates: optionalFixed },
      ...(optionalInParts > 0 && {
        partTerms: { chosen: members.filter((id) => isPartPick(candidates[id])).length, candidates: optionalInParts },
      }),
      blocks: present.map(({ block, columns, form }) => ({
        groups: draws[block],
        effects: form.size,
        df: form.df,
        entries:
          isPositional && form.pattern === "triangular"
            ? sum(columns.map((column) => column + 1))
            : form.parameterCount,
        isLowRank: form.rank < form.size,
        terms: choice(block),
      })),
      ...(informationOf && { information: informationOf(members) }),
    };
  };
}
