// Any family as a part of a larger log-density: a leaf whose derivatives its own `Conditional` supplies.
import { areEqual } from "@glmm-select/core";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import { withDerivatives } from "../differences.js";
import type { Density, Family } from "../family.js";
import { type Node, PREDICTORS } from "./graph.js";

/** The family's own graph if it has one. Otherwise its parameters cannot have predictors. */
export function densityOf(family: Family): Density {
  if (family.density) return family.density;
  return (graph, observations, eta, parameters) => {
    const [n, m] = [observations.y.length, parameters.length];
    const conditional = withDerivatives(family.bind(observations));
    const tables = [4, 3 * m].map((columns) => ({
      columns,
      values: new Float64Array(n * columns),
      eta: new Float64Array(n),
      at: "",
    }));

    const columnOf = (order: number, parameter: number): Float64Array => {
      const table = tables[Number(parameter >= 0)];
      const [now, own] = [
        eta.source?.read() as Float64Array,
        Float64Array.from(parameters, ({ source }) => Number(source?.read())),
      ];
      if (table.at !== `${own}.` || !areEqual(table.eta, now)) {
        withWorkspace(() => {
          const [out, predictor] = [Matrix.zeros(n, table.columns), Matrix.from(now)];
          if (parameter < 0) conditional.evaluate(out, predictor, own);
          else conditional.differentiate?.(out, predictor, own);
          table.values.set(out.values);
        });
        table.eta.set(now);
        table.at = `${own}.`;
      }
      const column = parameter < 0 ? order : order * m + parameter;
      return table.values.subarray(column * n, (column + 1) * n);
    };

    const known = new Map<string, Node>();
    /** The derivative of this order in the predictor, and of the first in a parameter unless that is -1. */
    const derivativeOf = (order: number, parameter: number): Node => {
      const derivative = (variable: Node): Node => {
        const j = parameters.indexOf(variable);
        // A `Conditional` gives w and its slopes, which are minus the second derivative and its slopes.
        if (variable === eta)
          return order === 1 ? graph.negate(derivativeOf(2, parameter)) : derivativeOf(order + 1, parameter);
        return j < 0 ? graph.constant(0) : derivativeOf(order, j);
      };
      const key = `${order} ${parameter}`;
      const node =
        known.get(key) ?? graph.leaf({ read: () => columnOf(order, parameter), derivative }, PREDICTORS, true);
      known.set(key, node);
      return node;
    };
    return { logDensity: derivativeOf(0, -1), constant: conditional.constant };
  };
}
