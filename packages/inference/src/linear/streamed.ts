// A long table with one grouping factor, reduced in one pass and without a copy of it.

import { indices, sum } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import type { Design } from "@glmm-select/formula";
import { appendTriangle } from "@glmm-select/likelihoods";
import {
  addGram,
  addProduct,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  fromRows,
  Matrix,
  outerProduct,
  scaled,
  scaleRows,
  toDense,
  toMatrix,
} from "@glmm-select/linalg";
import { formOf, kindOf, type Model, stateOf, valuesOf } from "@glmm-select/model";
import type { Source } from "../options.js";
import type { LinearRows } from "./rows.js";

/** Rows at a time, which stay in the cache. */
const CHUNK = 1024;
const SAMPLE = 2000;
/** Cross-products square the condition number, so a pivot below this share of its diagonal sends the rows the long way. */
const PIVOT = 1e-9;

/** Of the columns' mean products on a sample of the rows. Its inverse root standardizes them, as far as the form allows. */
function sampleFactor(columns: readonly Float64Array[], form: CovarianceForm): Cholesky {
  const stride = columns[0].length / SAMPLE;
  // The golden ratio keeps the sample out of step with any period in the rows.
  const sample = dense(SAMPLE, columns.length, (i, j) => columns[j][Math.floor((i + ((i * 0.618034) % 1)) * stride)]);
  const gram = crossProduct(sample);
  const entry = (i: number, j: number): number =>
    i === j || form.invariance === "linear" ? at(gram, i, j) / SAMPLE : 0;
  return new Cholesky(dense(gram.rows, gram.rows, entry), PIVOT);
}

/** With U the weighted `sources` times `mix`: U'U, and for each cluster in turn the first q rows of its own U'U. */
function crossProducts(
  design: Design,
  sources: readonly Float64Array[],
  mix: Dense,
  q: number,
): { whole: Dense; own: Float64Array } {
  const { index, levels } = design.random[0];
  const width = mix.columns;
  const [whole, weights] = [Matrix.zeros(width, width), toMatrix(mix)];
  const [raw, mixed, roots] = [Matrix.zeros(CHUNK, sources.length), Matrix.zeros(CHUNK, width), Matrix.zeros(CHUNK)];
  const own = new Float64Array(levels.length * q * width);
  const u = mixed.values;
  for (let first = 0; first < index.length; first += CHUNK) {
    const count = Math.min(CHUNK, index.length - first);
    if (count < CHUNK) raw.clear();
    for (const [j, source] of sources.entries()) raw.values.set(source.subarray(first, first + count), j * CHUNK);
    addProduct(mixed.clear(), 1, raw, weights);
    if (design.weights) {
      for (let i = 0; i < count; i++) roots.values[i] = Math.sqrt(design.weights[first + i]);
      scaleRows(mixed, roots, mixed);
    }
    addGram(whole, 1, mixed);
    accumulate(own, u, index.subarray(first, first + count), q, width);
  }
  return { whole: toDense(whole), own };
}

function accumulate(own: Float64Array, u: Float64Array, index: Int32Array, q: number, width: number): void {
  for (let i = 0; i < index.length; i++) {
    for (let a = 0, row = index[i] * q * width; a < q; a++, row += width) {
      const z = u[i + a * CHUNK];
      for (let j = a; j < width; j++) own[row + j] += z * u[i + j * CHUNK];
    }
  }
}

/** Writes q steps of Cholesky's method on each cluster's cross-products as its q rows of `out`. */
function factorClusters(out: Matrix, own: Float64Array, q: number): void {
  const { rows, columns: width, values } = out;
  for (let row = 0; row * width < own.length; row++) {
    const a = row % q;
    let scale = 0;
    for (let j = a; j < width; j++) {
      let left = own[row * width + j];
      for (let earlier = row - a; earlier < row; earlier++)
        left -= values[earlier + a * rows] * values[earlier + j * rows];
      if (j === a && left > 1e-11 * own[row * width + a]) scale = 1 / Math.sqrt(left);
      values[row + j * rows] = left * scale;
    }
  }
}

/** The rows, and the matrix that takes their coefficients to the model's. Null for a model that this does not suit. */
export function streamedRows(
  model: Model,
  { design, settings }: Source,
): { data: LinearRows; transform: Dense } | null {
  const { random, response, offset, rows } = design;
  const z = random.map(({ terms }) => valuesOf(terms));
  const forms = random.map((block, b) => formOf(block, z[b].length, settings));
  const suits = (b: number): boolean =>
    random[b].index === random[0].index &&
    kindOf(random[b]).levels !== "related" &&
    (forms[b].invariance === "linear" || forms[b].pattern === "diagonal");
  if (random.length === 0 || !indices(random.length).every(suits)) return null;
  const [q, p, m] = [z.flat().length, model.fixed.length, random[0].levels.length];
  const factors = forms.map((form, b) => sampleFactor(z[b], form));
  const fixed = new Cholesky(fromRows(model.vcov ?? []), PIVOT);
  if (m * q > rows.length || [fixed, ...factors].some(({ dropped }) => dropped.length > 0)) return null;

  const { coefficients, blocks, family } = stateOf(model);
  const sources = [...z.flat(), ...valuesOf(design.fixed), response.values, ...(offset ? [offset] : [])];
  const width = q + p + 1;
  const mix = dense(sources.length, width);
  const starts = indices(random.length + 1).map((b) => sum(forms.slice(0, b).map(({ size }) => size)));
  for (const [b, { rows: size, values }] of [...factors.map((factor) => factor.inverseRoot()), fixed.lower].entries()) {
    for (const j of indices(size))
      mix.values.set(values.subarray(j * size, (j + 1) * size), starts[b] + (starts[b] + j) * mix.rows);
  }
  mix.values.set([...coefficients.map((value) => -value), 1, ...(offset ? [-1] : [])], q + (width - 1) * mix.rows);

  const { whole, own } = crossProducts(design, sources, mix, q);
  const short = Matrix.zeros(m * q + p + 1, width);
  factorClusters(short, own, q);
  const xy = short.column(q, p + 1);
  const between = toDense(addGram(Matrix.zeros(p + 1, p + 1), 1, xy));
  const within = dense(p + 1, p + 1, (i, j) => at(whole, q + i, q + j) - at(between, i, j));
  // Of a column that the random effects span, only rounding is left.
  const isLeft = indices(p + 1).map((j) => at(within, j, j) > PIVOT * at(whole, q + j, q + j));
  if (!isLeft[p]) return null;
  const { lower } = new Cholesky(
    dense(p + 1, p + 1, (i, j) => (isLeft[i] && isLeft[j] ? at(within, i, j) : 0)),
    PIVOT,
  );
  const sigma = Number(model.sigma);
  const relative = forms.map((form, b) =>
    form.nearest(outerProduct(scaled(crossProduct(factors[b].lower, blocks[b].loadings), 1 / sigma))),
  );
  const grouping = appendTriangle(short, lower, q);
  return {
    data: {
      xy,
      blocks: forms.map((form, b) => ({ grouping, z: short.column(starts[b], form.size), form })),
      rows: rows.length,
      sigma,
      relative,
      knownSigma: family.normal?.knownSigma ?? null,
    },
    transform: fixed.lower,
  };
}
