// Random effects in several predictors. Each predictor gets its own copy of the rows, the mean's first, and W joins
// the copies of one row.
import { dot, indices, sum } from "@glmm-select/core";
import type { Matrix } from "@glmm-select/linalg";
import type { Conditional, Density, Observations } from "../family.js";
import { bindRowDensity, RowDensity, writeScaled } from "./bind.js";

/** Where one evaluation was made, and what it found beside W's diagonal. */
interface Point {
  readonly eta: Float64Array;
  readonly parameters: Float64Array;
  /** The second derivative, for each pair of predictors. */
  readonly seconds: readonly Float64Array[];
  thirds?: readonly Float64Array[];
}

/** out += alpha a b, row by row, over the length of `out`. */
function addProducts(out: Float64Array, alpha: number, a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] += alpha * a[i] * b[i];
}

function bindStacked(density: RowDensity, own: number, variables: readonly number[]): Conditional {
  const [n, count] = [density.rows, variables.length];
  const pairs = indices(count).flatMap((k) => indices(k + 1).map((l) => [k, l]));
  const pairOrders = pairs.map((pair) => pair.map((k) => variables[k]));
  const upToSecond = density.compile([[], ...variables.map((k) => [k]), ...pairOrders]);
  const third = density.compile(indices(own + 1).flatMap((j) => pairOrders.map((order) => [...order, j])));
  const inParameters = density.compile(indices(own, 1).flatMap((j) => [[j], ...variables.map((k) => [k, j])]));
  // By the address of the column w that the evaluation wrote. A copy of that column gets the latest.
  const points = new Map<number, Point>();
  let latest: Point;
  const pointOf = (w: Matrix): Point => points.get(w.address) ?? latest;

  /** For each variable, and each row, the derivative in it of the sum over the columns j of a_j' W b_j. */
  const skews = (w: Matrix, { values: a, columns }: Matrix, { values: b }: Matrix): Float64Array[] => {
    const point = pointOf(w);
    point.thirds ??= third(point.eta, point.parameters).map((values) => values.slice());
    const results = indices(own + 1).map(() => new Float64Array(n));
    for (const [p, [k, l]] of pairs.entries()) {
      const products = new Float64Array(n);
      for (let j = 0, first = 0; j < columns; j++, first += count * n) {
        const [left, right] = [first + k * n, first + l * n];
        addProducts(products, 1, a.subarray(left), b.subarray(right));
        if (k !== l) addProducts(products, 1, a.subarray(right), b.subarray(left));
      }
      for (const [variable, result] of results.entries()) {
        addProducts(result, -1, point.thirds[variable * pairs.length + p], products);
      }
    }
    return results;
  };

  return {
    constant: density.constant,
    parameterCurvature: (eta, parameters) => density.parameterCurvature(eta.values, parameters),
    evaluate(out, eta, parameters) {
      const [value, ...slopes] = upToSecond(eta.values, parameters);
      writeScaled(out.clear(), 0, 1, value);
      for (let k = 0; k < count; k++) writeScaled(out, (count + k) * n, 1, slopes[k]);
      const seconds = pairs.map((_, p) => slopes[count + p].slice());
      for (const [p, [k, l]] of pairs.entries()) if (k === l) writeScaled(out, (2 * count + k) * n, -1, seconds[p]);
      latest = { eta: eta.toArray(), parameters: parameters.slice(), seconds };
      points.set(out.column(2).address, latest);
    },
    differentiate(out, eta, parameters) {
      const terms = inParameters(eta.values, parameters);
      out.clear();
      density.eachCoefficient((place, parameter, column) => {
        const [value, ...slopes] = terms.slice(parameter * (count + 1));
        writeScaled(out, place * count * n, 1, value, column);
        for (let k = 0; k < count; k++)
          writeScaled(out, ((parameters.length + place) * count + k) * n, 1, slopes[k], column);
      });
    },
    coupling: {
      weigh(out, w, v) {
        const [{ seconds }, from, to] = [pointOf(w), v.toArray(), out.clear().values];
        for (let first = 0; first < from.length; first += count * n) {
          for (const [p, [k, l]] of pairs.entries()) {
            const [left, right] = [first + k * n, first + l * n];
            addProducts(to.subarray(left, left + n), -1, seconds[p], from.subarray(right));
            if (k !== l) addProducts(to.subarray(right, right + n), -1, seconds[p], from.subarray(left));
          }
        }
        return out;
      },
      addSkew(out, alpha, w, a, b) {
        const [found, to] = [skews(w, a, b), out.values];
        for (const [k, variable] of variables.entries())
          for (let i = 0; i < n; i++) to[k * n + i] += alpha * found[variable][i];
        return out;
      },
      addParameterSkew(out, alpha, w, a, b) {
        const found = skews(w, a, b);
        density.eachCoefficient((place, parameter, column) => {
          out[place] += alpha * (column ? dot(column, found[parameter + 1]) : sum(found[parameter + 1]));
        });
      },
    },
  };
}

/** The conditional of a family whose log-density is a graph, and whose rows have `own` parameters. */
export function bindDensity(density: Density, own: number, observations: Observations): Conditional {
  const parameterOf = (name: string): number =>
    observations.predictors?.find((predictor) => predictor.name === name)?.parameter ?? 0;
  return {
    ...bindRowDensity(new RowDensity(density, own, observations), own),
    stack: (names) =>
      bindStacked(new RowDensity(density, own, observations, names), own, [
        0,
        ...names.map((name) => parameterOf(name) + 1),
      ]),
  };
}
