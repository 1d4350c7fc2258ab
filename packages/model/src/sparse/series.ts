// A long ar1() or ou() term, fitted on its tridiagonal precision: one level for each group and time that has rows.

import { indices, once, warning } from "@glmm-select/core";
import type { Chain, CovarianceForm } from "@glmm-select/covariance";
import { type Design, markedColumns, type RandomDesign, recipeOf } from "@glmm-select/formula";
import { conditionalEffects, type Estimate } from "@glmm-select/likelihoods";
import { ChainGrouping, type Dense, dense, type Link, orderByGroup, withWorkspace } from "@glmm-select/linalg";
import { type BlockState, type Model, type Origin, type RandomTerm, stateOf } from "../model.js";
import { prepare } from "../prepare/prepare.js";
import type { Settings } from "../settings.js";
import { withState } from "../state.js";
import { effectNames, formOf, kindOf } from "../terms/kinds.js";
import { standInBlock, takesStandIns } from "./stand-in.js";

/** The least variance of a step, which keeps the precision finite at a correlation of 1. */
const LEAST_VARIANCE = 1e-8;
const START_CORRELATION = 0.5;
const PERFECT = 1e-6;

interface Series {
  readonly form: CovarianceForm;
  readonly chain: Chain;
  /** Each level's group and time point, in order of both. */
  readonly groups: readonly number[];
  readonly points: readonly number[];
  readonly block: RandomDesign;
}

function linkAt({ stepAt }: Chain, lag: number, shape: number): Link {
  const [rho, rest, rhoSlope, restSlope] = stepAt(lag, shape);
  const variance = rest * rest + LEAST_VARIANCE * rho * rho;
  return [rho, variance, rhoSlope, 2 * (rest * restSlope + LEAST_VARIANCE * rho * rhoSlope)];
}

/** The form with the same two parameters, where the prior over levels reads the shape. */
function scalarForm(form: CovarianceForm, startShape: number): CovarianceForm {
  return {
    ...form,
    size: 1,
    rank: 1,
    chain: undefined,
    loadings: ([sd]) => dense(1, 1, () => sd),
    derivatives: () => [[{ row: 0, column: 0, value: 1 }], []],
    nearest: ({ values }) => Float64Array.of(Math.sqrt(values[0]), startShape),
  };
}

function seriesOf(written: RandomDesign, settings: Settings): Series | null {
  const [term] = written.terms;
  const point = written.terms.length === 1 && kindOf(written).repeatsVariance ? markedColumns(term) : null;
  const form = point && formOf(written, term.columns.length, settings);
  if (!point || !form?.chain || point.includes(-1)) return null;
  const { chain } = form;
  const byTime = orderByGroup(point, form.size);
  const inOrder = orderByGroup(
    byTime.map((row) => written.index[row]),
    written.levels.length,
  ).map((k) => byTime[k]);
  const [groups, points, index]: [number[], number[], Int32Array] = [[], [], new Int32Array(point.length)];
  for (const row of inOrder) {
    if (groups.at(-1) !== written.index[row] || points.at(-1) !== point[row]) {
      groups.push(written.index[row]);
      points.push(point[row]);
    }
    index[row] = groups.length - 1;
  }
  const lags = Float64Array.from(points, (own, k) =>
    groups[k] === groups[k - 1] ? chain.times[own] - chain.times[points[k - 1]] : Infinity,
  );
  const finite = lags.filter(Number.isFinite).sort();
  if (finite.length === 0) return null;
  const block = standInBlock({
    group: written.group,
    name: term.label,
    values: new Float64Array(index.length).fill(1),
    index,
    levelCount: lags.length,
    form: scalarForm(form, chain.shapeFor(finite[finite.length >> 1], START_CORRELATION)),
    grouping: (ordered) => new ChainGrouping(ordered, lags, (lag, shape) => linkAt(chain, lag, shape)),
  });
  return { form, chain, groups, points, block };
}

/** Every group's mode at every time. Where it has no rows, that is the mean given its nearest levels on each side. */
function allModes({ form, chain, groups, points }: Series, { values }: Dense, shape: number): Dense {
  const modes = dense(groups[groups.length - 1] + 1, form.size);
  const known = new Map<number, Link>();
  const link = (level: number, group: number, point: number): Link => {
    if (groups[level] !== group) return [0, 1, 0, 0];
    const lag = Math.abs(chain.times[points[level]] - chain.times[point]);
    if (known.size > form.size) known.clear();
    if (!known.has(lag)) known.set(lag, linkAt(chain, lag, shape));
    return known.get(lag) as Link;
  };
  for (let group = 0, next = 0; group < modes.rows; group++) {
    for (let point = 0; point < form.size; point++) {
      const at = group + point * modes.rows;
      if (groups[next] === group && points[next] === point) {
        modes.values[at] = values[next++];
        continue;
      }
      const [[before, early], [after, late]] = [link(next - 1, group, point), link(next, group, point)];
      const pull = before * late * (values[next - 1] ?? 0) + after * early * (values[next] ?? 0);
      modes.values[at] = pull / (late + after * after * early);
    }
  }
  return modes;
}

function describeSeries(written: RandomDesign, { chain }: Series, [sd, shape]: Float64Array): RandomTerm {
  const { times, stepAt } = chain;
  const correlation = once(() => {
    const steps = times.map((time, k) => (k === 0 || sd === 0 ? 0 : stepAt(time - times[k - 1], shape)[0]));
    const rows = times.map(() => times.map(() => 1));
    for (let i = 1; i < times.length; i++) {
      for (let j = 0; j < i; j++) rows[i][j] = rows[j][i] = rows[i - 1][j] * steps[i];
    }
    return rows;
  });
  return {
    group: written.group,
    terms: effectNames(written),
    sd: times.map(() => Math.abs(sd)),
    get correlation() {
      return correlation();
    },
  };
}

/** The fit of a design that has long series, or null. What grows with the square of their length waits until it is read. */
export function fitSeries(design: Design, settings: Settings, fitOne: (design: Design) => Model): Model | null {
  const series = takesStandIns(design, settings) ? design.random.map((block) => seriesOf(block, settings)) : [];
  if (series.every((own) => own === null)) return null;
  const model = fitOne({ ...design, random: design.random.map((block, b) => series[b]?.block ?? block) });
  const state = stateOf(model);
  const fitted = state.origin as Origin;
  const estimate = fitted.estimate as Estimate;
  const kept = {
    ...fitted.design,
    random: fitted.design.random.map((block, b) => (series[b] ? design.random[b] : block)),
  };
  const written = once(() =>
    withWorkspace(() => conditionalEffects(prepare(kept, settings).problem, estimate.parameters)),
  );

  const blocks = state.blocks.map((block, b): BlockState => {
    const [own, parameters] = [series[b], estimate.parameters.covariance[b]];
    if (!own) return block;
    const loadings = once(() => own.form.loadings(parameters));
    const modes = once(() => allModes(own, block.modes, parameters[1]));
    return {
      determined: block.determined,
      get loadings() {
        return loadings();
      },
      get modes() {
        return modes();
      },
      get covariances() {
        return written()[b].covariances;
      },
    };
  });
  const perfect = indices(series.length).filter((b) => {
    const [chain, [sd, shape]] = [series[b]?.chain, estimate.parameters.covariance[b]];
    return (
      chain &&
      sd !== 0 &&
      chain.stepAt(chain.times[chain.times.length - 1] - chain.times[0], shape)[1] ** 2 < PERFECT * chain.times.length
    );
  });
  const fields: Model = {
    ...model,
    groups: {
      ...model.groups,
      ...Object.fromEntries(
        design.random.flatMap(({ group, levels }, b) => (series[b] ? [[group, levels.length]] : [])),
      ),
    },
    random: model.random.map((term, b) =>
      series[b] ? describeSeries(design.random[b], series[b], estimate.parameters.covariance[b]) : term,
    ),
    warnings: [
      ...model.warnings,
      ...perfect.map((b) =>
        warning(
          "boundary",
          `The effects in time within "${design.random[b].group}" are estimated as perfectly dependent. The fit is valid, and a simpler random term would do as well.`,
        ),
      ),
    ],
  };
  const { random, factors } = recipeOf(kept);
  return withState(fields, {
    ...state,
    blocks,
    recipe: { ...state.recipe, random, factors },
    origin: { ...fitted, design: kept },
  });
}
