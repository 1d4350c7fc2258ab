// The degrees of freedom of a cluster-robust test: Satterthwaite's for one contrast, and Hotelling's for several.
import { dot, indices } from "@glmm-select/core";
import { at, Cholesky, columnOf, crossProduct, type Dense, dense, product } from "@glmm-select/linalg";
import type { Piece } from "./pieces.js";

/**
 * Those of the Wishart law whose total variance is that of the contrasts' robust covariance under the model (Tipton and
 * Pustejovsky 2015). `contrasts` has a column for each. Its entry (s, t) is a quadratic form in the errors, whose matrix
 * has for the clusters j and k the entry [j = k] g_sj'g_tj - b_sj'b_tk, with g = adjusted c and b = plain' g.
 */
export function wishartFreedom(pieces: readonly Piece[], contrasts: Dense): number {
  const { rows: p, columns: q } = contrasts;
  const parts = pieces.map(({ plain, adjusted }) => {
    const g = product(adjusted, contrasts);
    return { own: crossProduct(g), b: crossProduct(plain, g) };
  });
  const expected = dense(q, q);
  for (const { own, b } of parts) {
    for (const [k, value] of crossProduct(b).values.entries()) expected.values[k] += own.values[k] - value;
  }
  const factor = new Cholesky(expected, 1e-9);
  if (factor.dropped.length > 0) return Number.NaN;
  const root = factor.inverseRoot();

  let variance = 0;
  const stacked = dense(parts.length, p * q);
  for (const [j, part] of parts.entries()) {
    const [own, b] = [crossProduct(root, product(part.own, root)), product(part.b, root)];
    const lost = crossProduct(b);
    const trace = (a: Dense): number => indices(q).reduce((total, s) => total + at(a, s, s), 0);
    variance +=
      dot(own.values, own.values) - 2 * dot(own.values, lost.values) + trace(own) * (trace(own) - 2 * trace(lost));
    for (const [k, value] of b.values.entries()) stacked.values[j + k * parts.length] = value;
  }
  const gram = crossProduct(stacked);
  for (let s = 0; s < q; s++) {
    for (let t = 0; t < q; t++) {
      for (let a = 0; a < p; a++) {
        const [fromS, fromT] = [columnOf(gram, a + s * p), columnOf(gram, a + t * p)];
        for (let c = 0; c < p; c++) variance += fromS[c + t * p] * (fromT[c + s * p] + fromS[c + t * p]);
      }
    }
  }
  return (q * (q + 1)) / variance;
}
