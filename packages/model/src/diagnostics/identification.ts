// Random terms whose variances the design cannot determine, whatever the response. The likelihood is flat in them.

import { createRandom, indices, listNames, type Warning, warning } from "@glmm-select/core";
import { columnsOf, type RandomDesign } from "@glmm-select/formula";
import type { RandomBlock } from "@glmm-select/likelihoods";
import { addGram, Cholesky, dense, Matrix, toDense, withWorkspace } from "@glmm-select/linalg";
import type { Prepared } from "../prepare/prepare.js";
import { kindOf } from "../terms/kinds.js";

/** The check of a covariance's entries costs the fourth power of its size for each group. */
const MOST_EFFECTS = 8;
const DEPENDENT = 1e-9;

const namesOf = ({ terms }: RandomDesign): string[] => columnsOf(terms).map(({ name }) => name);

function groupAlike(a: RandomDesign, b: RandomDesign): boolean {
  if (a.levels.length !== b.levels.length) return false;
  const partner = new Int32Array(a.levels.length).fill(-1);
  return a.index.every((level, i) => {
    if (partner[level] < 0) partner[level] = b.index[i];
    return partner[level] === b.index[i];
  });
}

/** Whether the fixed columns span every group's effect on a column, as they do if they span a random mix of them. */
function isAbsorbed(x: Matrix, { grouping, z }: RandomBlock, column: number): boolean {
  if (grouping.levels > x.columns) return false;
  return withWorkspace(() => {
    const effects = Matrix.from(indices(grouping.levels).map(createRandom(1, "absorbed").normal));
    const all = Matrix.zeros(x.rows, x.columns + 1);
    all.column(0, x.columns).set(x);
    grouping.spread(all.column(x.columns), 1, z.column(column), effects);
    const gram = toDense(addGram(Matrix.zeros(all.columns, all.columns), 1, all));
    return new Cholesky(gram, DEPENDENT).dropped.includes(x.columns);
  });
}

/** Whether some change of G leaves Z G Z' as it is in every group. With S = Z'Z, its square is the trace of (G S)^2. */
function hasFreeEntries({ grouping, z, form }: RandomBlock): boolean {
  const [q, { levels }] = [form.size, grouping];
  if (q < 2 || q > MOST_EFFECTS || form.df < (q * (q + 1)) / 2) return false;
  const pairs = indices(q).flatMap((a) => indices(a + 1).map((b) => [a, b]));
  return withWorkspace(() => {
    const sums = Matrix.zeros(levels, q * q);
    for (let j = 0; j < q; j++) grouping.sum(sums.column(j * q, q), z, z.column(j));
    const { values } = toDense(addGram(Matrix.zeros(q * q, q * q), 1, sums));
    const both = (a: number, b: number, c: number, d: number): number => values[a + b * q + (c + d * q) * q * q];
    const squares = dense(pairs.length, pairs.length, (i, j) => {
      const [[a, b], [c, d]] = [pairs[i], pairs[j]];
      return both(a, c, b, d) + both(a, d, b, c);
    });
    return new Cholesky(squares, DEPENDENT).dropped.length > 0;
  });
}

export function unidentifiedVariances({ design: { random }, problem }: Prepared): Warning[] {
  const plain = indices(random.length).filter((b) => kindOf(random[b]).isPlain && !random[b].part);
  const messages = plain.flatMap((b) => {
    const [block, names, { group }] = [problem.blocks[b], namesOf(random[b]), random[b]];
    const twin = plain.find(
      (c) => c < b && namesOf(random[c]).some((name) => names.includes(name)) && groupAlike(random[c], random[b]),
    );
    if (twin !== undefined) {
      return `"${random[twin].group}" and "${group}" group the rows alike, so their variances cannot be told apart: only the sum is estimated. Keep one of them.`;
    }
    const absorbed = names.filter((_, j) => isAbsorbed(problem.x, block, j));
    if (absorbed.length > 0) {
      return `The fixed terms already give each level of "${group}" its own ${listNames(absorbed)}, so that variance cannot be estimated. Keep the fixed or the random term.`;
    }
    if (!hasFreeEntries(block)) return [];
    return `The effects ${listNames(names)} vary too little within the levels of "${group}" for all their variances and correlations to be estimated. Remove any slope that is constant within groups.`;
  });
  return messages.map((message) => warning("weakly-identified", message));
}
