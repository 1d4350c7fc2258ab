// Censoring for simulated times to an event, by the conditional bootstrap (Davison and Hinkley 1997, section 3.5).
import { indices, type Random, type Response } from "@glmm-select/core";

/** For each of the rows in order of time, the Kaplan-Meier probability of not being censored up to it. */
function stillFollowed(order: readonly number[], events: Float64Array): number[] {
  let share = 1;
  return order.map((row, k) => (share *= events[row] ? 1 : 1 - 1 / (order.length - k)));
}

/**
 * What censors drawn event times as the observed ones were. A censored row keeps its time of censoring, and any other
 * draws one from beyond its event.
 */
export function createCensor(
  response: Response,
  events: Float64Array,
): (drawn: Float64Array, random: Random) => Response {
  const { values: times } = response;
  const order = indices(times.length).sort((a, b) => times[a] - times[b] || events[b] - events[a]);
  const followed = stillFollowed(order, events);
  const firstBelow = (share: number, from: number): number => {
    let [low, high] = [from, order.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (followed[middle] < share) high = middle;
      else low = middle + 1;
    }
    return low;
  };
  return (drawn, random) => {
    const [values, status] = [drawn.slice(), drawn.map(() => 1)];
    for (const [k, row] of order.entries()) {
      const limit = times[events[row] ? order[firstBelow(followed[k] * random.uniform(), k)] : row] ?? Infinity;
      if (limit < drawn[row]) [values[row], status[row]] = [limit, 0];
    }
    return { ...response, values, columns: [values, status] };
  };
}
