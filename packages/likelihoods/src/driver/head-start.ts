// Where crossed factors leave a large dense square, the iterative solver takes all but the last steps of an exact fit.
import { sum } from "@glmm-select/core";
import { Grouping, withWorkspace } from "@glmm-select/linalg";
import type { EstimateRequest, Likelihood } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";
import { levelGraph } from "../system/level-graph.js";
import { isIterative } from "./estimated.js";

/** The square's order cubed, for each row, from which an exact step costs more than a whole iterative fit. */
const COSTLY = 10_000;
const LEAST_ORDER = 600;
/** The estimates are then within a thousandth of a standard error. */
const TOLERANCE = 1e-6;

/**
 * The start and the tolerance of a final fit, if it is such a one. The iterative solver must take the problem.
 * @internal
 */
export function headStart(likelihood: Likelihood, problem: Problem): EstimateRequest {
  const { blocks, x } = problem;
  const groupings = [...new Set(blocks.map(({ grouping }) => grouping))];
  if (groupings.length < 2 || isIterative(problem) || groupings.some(({ prior }) => prior)) return {};
  const { order, later } = levelGraph(groupings).elimination;
  const levels = order.length - later.length;
  const size = (levels * sum(blocks.map(({ form }) => form.rank))) / groupings.length;
  if (levels < LEAST_ORDER || size ** 3 < COSTLY * x.rows) return {};
  const { parameters, converged } = withWorkspace(() => {
    const probed = groupings.map(({ index, levels: count }) => new Grouping(index, count, 1));
    const own = blocks.map((block) => ({ ...block, grouping: probed[groupings.indexOf(block.grouping)] }));
    return likelihood.estimate({ ...problem, blocks: own }, { rough: true });
  });
  return converged ? { start: parameters, tolerance: TOLERANCE } : {};
}
