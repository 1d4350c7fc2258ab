// Random terms whose variances the design cannot determine, whatever the response. The likelihood is flat in them.
import { createRandom, indices, liesWithin, listNames, sum, type Warning, warning } from "@glmm-select/core";
import { columnsOf, type RandomDesign } from "@glmm-select/formula";
import type { RandomBlock } from "@glmm-select/likelihoods";
import {
  addGram,
  addProduct,
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  submatrix,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Prepared } from "../prepare/prepare.js";
import { kindOf } from "../terms/kinds.js";

/** The check of a covariance's entries costs the fourth power of its size for each group. */
const MOST_EFFECTS = 8;
const DEPENDENT = 1e-9;

const namesOf = ({ terms }: RandomDesign): string[] => columnsOf(terms).map(({ name }) => name);

function groupAlike(a: RandomDesign, b: RandomDesign): boolean {
  return a.levels.length === b.levels.length && liesWithin(a.index, b.index);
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

/** The check for overlap holds a column of the rows' length for each covariance parameter. */
const [MOST_PARAMETERS, MOST_ENTRIES] = [60, 4e6];

/** Writes dV r for each parameter of the block's form, at a point in general position. V = Z G Z' within each group. */
function writeVarianceProbes(out: Matrix, { grouping, z, form }: RandomBlock, probe: Matrix): void {
  const random = createRandom(1, "general position");
  const point = new Float64Array(form.parameterCount).map(() => 0.5 + random.uniform());
  const covarianceAt = (moved: number, by: number): Dense =>
    outerProduct(form.loadings(point.map((value, j) => (j === moved ? value + by : value))));
  withWorkspace(() => {
    const sums = grouping.sum(Matrix.zeros(grouping.levels, form.size), z, probe);
    const effects = Matrix.zeros(grouping.levels, form.size);
    for (let j = 0; j < form.parameterCount; j++) {
      const [ahead, behind] = [covarianceAt(j, 1e-3), covarianceAt(j, -1e-3)];
      const change = dense(form.size, form.size, (a, b) => at(ahead, a, b) - at(behind, a, b));
      grouping.spread(out.column(j).clear(), 1, z, addProduct(effects.clear(), 1, sums, toMatrix(change)));
    }
  });
}

/** The first of `blocks` that can make a change of the rows' covariance which the earlier ones can make too, or -1. */
function firstOverlapping(blocks: readonly RandomBlock[]): number {
  const counts = blocks.map(({ form }) => form.parameterCount);
  const [rows, count] = [blocks[0]?.z.rows ?? 0, sum(counts)];
  if (blocks.length < 2 || count > MOST_PARAMETERS || rows * count > MOST_ENTRIES) return -1;
  const starts = counts.map((_, b) => sum(counts.slice(0, b)));
  const random = createRandom(1, "overlap");
  return withWorkspace(() => {
    const [probe, changes, gram] = [Matrix.zeros(rows), Matrix.zeros(rows, count), Matrix.zeros(count, count)];
    let found = -1;
    // Matrices that differ can agree on a few vectors, though not on more than a group has effects.
    for (let left = sum(blocks.map(({ form }) => form.size)); left >= 0; left--) {
      for (let i = 0, { values } = probe; i < rows; i++) values[i] = random.uniform() - 0.5;
      for (const [b, block] of blocks.entries())
        writeVarianceProbes(changes.column(starts[b], counts[b]), block, probe);
      const all = toDense(addGram(gram, 1, changes));
      const { dropped } = new Cholesky(all, DEPENDENT);
      found = starts.findIndex((first, b) => {
        const own = indices(counts[b], first);
        const alone = new Cholesky(submatrix(all, own), DEPENDENT).dropped.length;
        return dropped.filter((j) => own.includes(j)).length > alone;
      });
      if (found < 0) break;
    }
    return found;
  });
}

function overlapMessages({ design: { random }, problem }: Prepared): string[] {
  const eligible = indices(random.length).filter((b) => kindOf(random[b]).levels === "independent" && !random[b].part);
  const found = firstOverlapping(eligible.map((b) => problem.blocks[b]));
  if (found < 0) return [];
  const block = random[eligible[found]];
  return [
    `The term for ${listNames(namesOf(block))} within "${block.group}" overlaps an earlier random term, so their variances cannot be told apart: only the total is estimated. Remove one of them.`,
  ];
}

export function unidentifiedVariances(prepared: Prepared): Warning[] {
  const [{ random }, { problem }] = [prepared.design, prepared];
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
  return (messages.length > 0 ? messages : overlapMessages(prepared)).map((message) =>
    warning("weakly-identified", message),
  );
}
