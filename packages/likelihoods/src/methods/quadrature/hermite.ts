import { dense, symmetricEigen } from "@glmm-select/linalg";
import type { Domain, Rule } from "../integral/rule.js";

export interface HermiteRule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
  readonly logWeights: Float64Array;
}

const RULES = new Map<number, HermiteRule>();

/** Gauss-Hermite quadrature for the standard normal density. @internal */
export function gaussHermite(count: number): HermiteRule {
  const known = RULES.get(count);
  if (known) return known;
  const jacobi = dense(count, count, (i, j) => (Math.abs(i - j) === 1 ? Math.sqrt(Math.max(i, j)) : 0));
  const { values } = symmetricEigen(jacobi);
  const nodes = values.map((value, k) => (values[count - 1 - k] - value) / 2);
  // Christoffel's sum over the orthonormal polynomials keeps the tiny outer weights accurate; eigenvectors do not.
  const logWeights = nodes.map((x) => {
    let [previous, current, squares] = [0, 1, 0];
    for (let n = 0; n < count; n++) {
      squares += current * current;
      [previous, current] = [current, (x * current - Math.sqrt(n) * previous) / Math.sqrt(n + 1)];
    }
    return -Math.log(squares);
  });
  const rule = { nodes, logWeights, weights: logWeights.map(Math.exp) };
  RULES.set(count, rule);
  return rule;
}

/** The full grid with `count` nodes along each effect of a single grouping factor. */
export function gridRule({ system }: Domain, count: number): Rule {
  const { nodes, logWeights } = gaussHermite(count);
  const [{ grouping, a }] = system.factors;
  return {
    count: count ** a.columns,
    write(k, node, out) {
      let logWeight = 0;
      for (let j = 0, rest = k; j < a.columns; j++, rest = Math.floor(rest / count)) {
        const x = nodes[rest % count];
        node.values.fill(x, j * grouping.levels, (j + 1) * grouping.levels);
        logWeight += logWeights[rest % count] + (x * x) / 2;
      }
      out.values.fill(logWeight);
    },
  };
}
