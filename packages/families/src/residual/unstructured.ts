// A correlation for each pair of visits. Series that miss the same visits share one Cholesky factor, and their rows
// are arranged visit by visit, so that each column holds a matrix of them for the kernels to multiply.
import { indices, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addOuterProduct,
  addProduct,
  at,
  type Dense,
  dense,
  factorSmall,
  forwardSmall,
  Matrix,
  outerProduct,
  product,
  rowNorm,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Correlation, CorrelationRoot, Series } from "./correlation.js";

interface Pattern {
  readonly visits: Int32Array;
  /** The first sorted row of each series that has these visits. */
  readonly firsts: number[];
}

function findPatterns({ starts, visit }: Series): Pattern[] {
  const found = new Map<string, Pattern>();
  for (let s = 0; s + 1 < starts.length; s++) {
    const visits = visit.subarray(starts[s], starts[s + 1]);
    const pattern = found.get(`${visits}`) ?? { visits, firsts: [] };
    found.set(`${visits}`, pattern);
    pattern.firsts.push(starts[s]);
  }
  return [...found.values()];
}

/** The parameters fill a lower triangle of unit diagonal, whose rows, scaled to length 1, are a root of C. */
function rootOf(size: number, parameters: Float64Array): { root: Dense; lengths: number[] } {
  const lower = dense(size, size, (i, j) => (i > j ? parameters[(i * (i - 1)) / 2 + j] : Number(i === j)));
  const lengths = indices(size).map((i) => rowNorm(lower, i));
  return { root: dense(size, size, (i, j) => at(lower, i, j) / lengths[i]), lengths };
}

/** The inverse T of a block's Cholesky factor, and the log of that factor's determinant. */
function invertRoot(block: Float64Array, m: number): { inverse: Float64Array; logRoot: number } {
  const [factor, inverse] = [block.slice(), new Float64Array(m * m)];
  const logRoot = factorSmall(factor, m);
  for (let j = 0; j < m; j++) {
    inverse[j * (m + 1)] = 1;
    forwardSmall(factor, m, inverse, j * m);
  }
  return { inverse, logRoot };
}

/** Visits each pattern with its square, and with what gives its series by its visits within one column of a matrix. */
function eachPattern(
  patterns: readonly Pattern[],
  squares: readonly Float64Array[],
  visit: (square: Matrix, within: (rows: Matrix, column: number) => Matrix, pattern: Pattern) => void,
): void {
  let first = 0;
  for (const [k, pattern] of patterns.entries()) {
    const [count, m] = [pattern.firsts.length, pattern.visits.length];
    visit(Matrix.from(squares[k], m, m), (rows, j) => rows.view(j * rows.rows + first, count, m), pattern);
    first += count * m;
  }
}

/** With B = the sum of adjoint (T v)', the derivative in a block of C is -T' (B's lower triangle, mirrored) T / 2. */
function blockGradient(inverse: Matrix, sums: Matrix, diagonal: number): Float64Array {
  const m = inverse.rows;
  const middle = addOuterProduct(Matrix.zeros(m, m), 1, sums, inverse);
  const { values } = middle;
  for (let j = 0; j < m; j++) {
    values[j * (m + 1)] += diagonal;
    for (let i = j + 1; i < m; i++) values[j + i * m] = values[i + j * m];
  }
  return addCrossProduct(Matrix.zeros(m, m), -0.5, inverse, addProduct(sums.clear(), 1, middle, inverse)).values;
}

function unstructuredRoot(patterns: readonly Pattern[], size: number, parameters: Float64Array): CorrelationRoot {
  const { root, lengths } = rootOf(size, parameters);
  const whole = outerProduct(root);
  const blocks = patterns.map(
    ({ visits }) => dense(visits.length, visits.length, (i, j) => at(whole, visits[i], visits[j])).values,
  );
  let factored: ReturnType<typeof invertRoot>[] | undefined;
  const factors = (): ReturnType<typeof invertRoot>[] => {
    factored ??= blocks.map((block, k) => invertRoot(block, patterns[k].visits.length));
    return factored;
  };
  const inverses = (): Float64Array[] => factors().map(({ inverse }) => inverse);
  const apply = (rows: Matrix, squares: readonly Float64Array[], times: typeof addProduct): void =>
    withWorkspace(() => {
      const source = rows.clone();
      rows.clear();
      eachPattern(patterns, squares, (square, within) => {
        for (let j = 0; j < rows.columns; j++) times(within(rows, j), 1, within(source, j), square);
      });
    });
  return {
    logDeterminant: () => 2 * sum(factors().map(({ logRoot }, k) => logRoot * patterns[k].firsts.length)),
    whiten: (rows) => apply(rows, inverses(), addOuterProduct),
    whitenTransposed: (rows) => apply(rows, inverses(), addProduct),
    multiply: (rows) => apply(rows, blocks, addProduct),
    gradient(adjoint, rows, share) {
      const inWhole = dense(size, size);
      withWorkspace(() =>
        eachPattern(patterns, inverses(), (inverse, within, { visits, firsts }) => {
          const m = visits.length;
          const sums = Matrix.zeros(m, m);
          for (let j = 0; j < rows.columns; j++) addCrossProduct(sums, 1, within(adjoint, j), within(rows, j));
          const own = blockGradient(inverse, sums, share * firsts.length);
          for (let k = 0; k < m * m; k++) inWhole.values[visits[k % m] + visits[Math.floor(k / m)] * size] += own[k];
        }),
      );
      const inRoot = product(inWhole, root);
      return indices(size).flatMap((i) => {
        const radial = sum(indices(size).map((j) => at(inRoot, i, j) * at(root, i, j)));
        return indices(i).map((j) => (2 * (at(inRoot, i, j) - radial * at(root, i, j))) / lengths[i]);
      });
    },
  };
}

/** @internal */
export function unstructuredResiduals(size: number): Correlation {
  const known = new WeakMap<Series, Pattern[]>();
  const patternsOf = (series: Series): Pattern[] => {
    const patterns = known.get(series) ?? findPatterns(series);
    known.set(series, patterns);
    return patterns;
  };
  return {
    start: indices((size * (size - 1)) / 2).fill(0),
    arrange: (series) =>
      Int32Array.from(
        patternsOf(series).flatMap(({ visits, firsts }) =>
          indices(visits.length).flatMap((k) => firsts.map((first) => first + k)),
        ),
      ),
    at: (series, parameters) => unstructuredRoot(patternsOf(series), size, parameters),
    describe: () => ({}),
    between(parameters) {
      const whole = outerProduct(rootOf(size, parameters).root);
      return (a, b) => at(whole, a, b);
    },
  };
}
