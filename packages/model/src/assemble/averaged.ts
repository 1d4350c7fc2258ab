// One model from the fits of several hash maps, whose linear predictor is the mean of theirs.

import { concatenate, indices, sum } from "@glmm-select/core";
import { type Design, recipeOf } from "@glmm-select/formula";
import type { Estimate } from "@glmm-select/likelihoods";
import { type Dense, dense, outerProduct, withWorkspace } from "@glmm-select/linalg";
import { type BlockState, type Model, type Origin, stateOf } from "../model.js";
import { prepare } from "../prepare/prepare.js";
import type { Settings } from "../settings.js";
import { withState } from "../state.js";
import { isHashed, mapCount, withMap } from "../terms/hashed.js";
import { assembleModel } from "./assemble.js";

function meanOf(parts: readonly Float64Array[]): Float64Array {
  return parts[0].map((_, j) => sum(parts.map((part) => part[j])) / parts.length);
}

function meanMatrix(parts: readonly Dense[]): Dense {
  return { ...parts[0], values: meanOf(parts.map(({ values }) => values)) };
}

/** The parameters averaged, with each covariance averaged as a matrix since the signs of its root are free. */
function atMeanEstimate(design: Design, settings: Settings, estimates: readonly Estimate[]): Model {
  return withWorkspace(() => {
    const prepared = prepare(withMap(design, 0), settings);
    const all = estimates.map(({ parameters }) => parameters);
    const vcovs = estimates.flatMap(({ vcov }) => vcov ?? []);
    const estimate: Estimate = {
      ...estimates[0],
      parameters: {
        fixed: meanOf(all.map(({ fixed }) => fixed)),
        family: meanOf(all.map(({ family }) => family)),
        covariance: prepared.problem.blocks.map(({ form }, b) =>
          form.nearest(meanMatrix(all.map(({ covariance }) => outerProduct(form.loadings(covariance[b]))))),
        ),
      },
      logLik: null,
      converged: estimates.every(({ converged }) => converged),
      vcov: vcovs.length === all.length && vcovs.every(({ rows }) => rows === vcovs[0].rows) ? meanMatrix(vcovs) : null,
    };
    return assembleModel(prepared, estimate, settings);
  });
}

/** Each map's coefficients side by side, weighted by the share of the fits that used it. */
function joinMaps(parts: readonly BlockState[], maps: number): Pick<BlockState, "modes" | "covariances"> {
  const join = (field: "modes" | "covariances", power: number): Dense => {
    const values = concatenate(
      indices(maps).map((map) => {
        const own = parts.filter((_, j) => j % maps === map).map((part) => part[field].values);
        return meanOf(own).map((value) => value * (own.length / parts.length) ** power);
      }),
    );
    return { ...dense(1, values.length), values };
  };
  return { modes: join("modes", 1), covariances: join("covariances", 2) };
}

export function averageMaps(design: Design, settings: Settings, fitOne: (design: Design) => Model): Model {
  const count = Math.max(...design.random.map(mapCount));
  const states = indices(count).map((map) => {
    settings.report("maps", map, count);
    return stateOf(fitOne(withMap(design, map)));
  });
  const estimates = states.map(({ origin }) => origin?.estimate as Estimate);
  const model = atMeanEstimate(design, settings, estimates);
  const state = stateOf(model);
  const first = (state.origin as Origin).design;
  const whole = { ...first, random: first.random.map((block, b) => (isHashed(block) ? design.random[b] : block)) };
  const blocks = state.blocks.map((block, b) => {
    const parts = states.map(({ blocks: own }) => own[b]);
    if (isHashed(design.random[b])) return { ...block, ...joinMaps(parts, mapCount(design.random[b])) };
    const [modes, covariances] = [parts.map((part) => part.modes), parts.map((part) => part.covariances)];
    return { ...block, modes: meanMatrix(modes), covariances: meanMatrix(covariances) };
  });
  const recipe = { ...state.recipe, random: recipeOf(whole).random };
  return withState(model, { ...state, blocks, recipe, origin: { design: whole, settings, estimate: null } });
}
