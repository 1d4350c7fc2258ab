// A correlation for each pair of visits. Series that miss the same visits share one Cholesky factor.
import { indices, sum } from "@glmm-select/core";
import { at, type Dense, dense, factorSmall, forwardSmall, outerProduct, product, rowNorm } from "@glmm-select/linalg";
import type { Correlation, CorrelationRoot, Series } from "./correlation.js";

interface Pattern {
  readonly visits: Int32Array;
  /** The first row of each series that has these visits. */
  readonly firsts: number[];
}

const PATTERNS = new WeakMap<Series, Pattern[]>();

function patternsOf(series: Series): Pattern[] {
  const known = PATTERNS.get(series);
  if (known) return known;
  const { starts, visit } = series;
  const found = new Map<string, Pattern>();
  for (let s = 0; s + 1 < starts.length; s++) {
    const visits = visit.subarray(starts[s], starts[s + 1]);
    const pattern = found.get(`${visits}`) ?? { visits, firsts: [] };
    found.set(`${visits}`, pattern);
    pattern.firsts.push(starts[s]);
  }
  PATTERNS.set(series, [...found.values()]);
  return [...found.values()];
}

/** The parameters fill a lower triangle of unit diagonal, whose rows, scaled to length 1, are a root of C. */
function rootOf(size: number, parameters: Float64Array): { root: Dense; lengths: number[] } {
  const lower = dense(size, size, (i, j) => (i > j ? parameters[(i * (i - 1)) / 2 + j] : Number(i === j)));
  const lengths = indices(size).map((i) => rowNorm(lower, i));
  return { root: dense(size, size, (i, j) => at(lower, i, j) / lengths[i]), lengths };
}

/** v = A v within each series of a pattern, for A by rows. */
function applyWithin(
  v: Float64Array,
  { visits: { length: m }, firsts }: Pattern,
  a: Float64Array,
  shape: "lower" | "upper" | "full",
  scratch: Float64Array,
): void {
  const [isLower, isUpper] = [shape === "lower", shape === "upper"];
  for (let s = 0; s < firsts.length; s++) {
    const first = firsts[s];
    for (let j = 0; j < m; j++) scratch[j] = v[first + j];
    for (let i = 0; i < m; i++) {
      let total = 0;
      for (let j = isUpper ? i : 0, end = isLower ? i + 1 : m; j < end; j++) total += a[i * m + j] * scratch[j];
      v[first + i] = total;
    }
  }
}

/** The inverse T of a pattern's Cholesky factor, by columns and by rows. */
interface Inverse {
  readonly byColumn: Float64Array;
  readonly byRow: Float64Array;
  readonly logRoot: number;
}

function invertRoot(block: Float64Array, m: number): Inverse {
  const factor = block.slice();
  const logRoot = factorSmall(factor, m);
  const [byColumn, byRow] = [new Float64Array(m * m), new Float64Array(m * m)];
  for (let j = 0; j < m; j++) {
    byColumn[j * (m + 1)] = 1;
    forwardSmall(factor, m, byColumn, j * m);
    for (let i = j; i < m; i++) byRow[i * m + j] = byColumn[i + j * m];
  }
  return { byColumn, byRow, logRoot };
}

/** out = A B for squares of order m, all by rows. */
function timesSmall(a: Float64Array, b: Float64Array, m: number): Float64Array {
  const out = new Float64Array(m * m);
  for (let i = 0; i < m; i++) {
    for (let k = 0; k < m; k++) {
      const entry = a[i * m + k];
      for (let j = 0; entry !== 0 && j < m; j++) out[i * m + j] += entry * b[k * m + j];
    }
  }
  return out;
}

/** The derivative in a pattern's block of C. With B = sum of adjoint (T v)', it is -T' (B's lower triangle, mirrored) T / 2. */
function patternGradient(
  { visits: { length: m }, firsts }: Pattern,
  { byRow, byColumn }: Inverse,
  adjoints: readonly Float64Array[],
  columns: readonly Float64Array[],
  share: number,
): Float64Array {
  const sums = new Float64Array(m * m);
  for (const [c, v] of columns.entries()) {
    const adjoint = adjoints[c];
    for (let s = 0; s < firsts.length; s++) {
      const first = firsts[s];
      for (let i = 0; i < m; i++) {
        const entry = adjoint[first + i];
        for (let j = 0; j <= i; j++) sums[i * m + j] += entry * v[first + j];
      }
    }
  }
  const middle = timesSmall(sums, byColumn, m);
  for (let i = 0; i < m; i++) {
    middle[i * (m + 1)] += share * firsts.length;
    for (let j = 0; j < i; j++) middle[j * m + i] = middle[i * m + j];
  }
  return timesSmall(byColumn, timesSmall(middle, byRow, m), m).map((entry) => -entry / 2);
}

function unstructuredRoot(series: Series, size: number, parameters: Float64Array): CorrelationRoot {
  const { root, lengths } = rootOf(size, parameters);
  const [whole, patterns, scratch] = [outerProduct(root), patternsOf(series), new Float64Array(size)];
  const blocks = patterns.map(
    ({ visits }) => dense(visits.length, visits.length, (i, j) => at(whole, visits[i], visits[j])).values,
  );
  let known: Inverse[] | undefined;
  const inverses = (): Inverse[] => (known ??= blocks.map((block, k) => invertRoot(block, patterns[k].visits.length)));
  return {
    logDeterminant: () => 2 * sum(inverses().map(({ logRoot }, k) => logRoot * patterns[k].firsts.length)),
    whiten(v) {
      for (const [k, { byRow }] of inverses().entries()) applyWithin(v, patterns[k], byRow, "lower", scratch);
    },
    whitenTransposed(v) {
      for (const [k, { byColumn }] of inverses().entries()) applyWithin(v, patterns[k], byColumn, "upper", scratch);
    },
    multiply(v) {
      for (const [k, block] of blocks.entries()) applyWithin(v, patterns[k], block, "full", scratch);
    },
    gradient(adjoints, columns, share) {
      const inWhole = dense(size, size);
      for (const [k, pattern] of patterns.entries()) {
        const [own, { visits }] = [patternGradient(pattern, inverses()[k], adjoints, columns, share), pattern];
        for (let i = 0; i < visits.length; i++) {
          for (let j = 0; j < visits.length; j++)
            inWhole.values[visits[i] + visits[j] * size] += own[i * visits.length + j];
        }
      }
      const inRoot = product(inWhole, root);
      return indices(size).flatMap((i) => {
        const radial = sum(indices(size).map((j) => at(inRoot, i, j) * at(root, i, j)));
        return indices(i).map((j) => (2 * (at(inRoot, i, j) - radial * at(root, i, j))) / lengths[i]);
      });
    },
  };
}

export function unstructuredResiduals(size: number): Correlation {
  return {
    start: indices((size * (size - 1)) / 2).fill(0),
    at: (series, parameters) => unstructuredRoot(series, size, parameters),
    describe: () => ({}),
    between(parameters) {
      const whole = outerProduct(rootOf(size, parameters).root);
      return (a, b) => at(whole, a, b);
    },
  };
}
