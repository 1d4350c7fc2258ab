// What a clustering keeps beyond its listed fields, so that it can classify new subjects, and its file.

import { GlmmError, indices, sum } from "@glmm-select/core";
import { Cholesky, type Dense, fromRows, toRows } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import { loadModel, saveModel } from "@glmm-select/storage";
import type { Clustering } from "./result.js";
import type { Parameters } from "./subjects.js";

export interface FittedMarker {
  /** The marker fitted alone. */
  readonly model: Model;
  readonly transform: Dense;
  /** The column of its weights. True where they were given as numbers. */
  readonly weights: string | boolean;
}

export interface Posterior {
  readonly markers: readonly FittedMarker[];
  readonly draws: readonly Parameters[];
}

type Rows = readonly (readonly number[])[];

interface SavedClustering {
  readonly format: string;
  readonly version: number;
  readonly result: Clustering;
  readonly markers: readonly { readonly model: string; readonly transform: Rows; readonly weights: string | boolean }[];
  readonly draws: readonly Readonly<
    Record<"means" | "precisions" | "alphas" | "families", Rows> & { weights: readonly number[] }
  >[];
}

const POSTERIOR = Symbol.for("glmm-select.posterior");
const [FORMAT, VERSION] = ["glmm-select-clustering", 1];

export function withPosterior(result: Clustering, posterior: Posterior): Clustering {
  return Object.defineProperties(result, {
    [POSTERIOR]: { value: posterior },
    // Every function of a model asks for this first.
    [Symbol.for("glmm-select.state")]: {
      get(): never {
        const cause = "The result of cluster is not a model of one response.";
        throw new GlmmError(
          "unsupported",
          cause,
          "Read its components and membership, or use classify or saveClustering.",
        );
      },
    },
  });
}

export function posteriorOf(result: Clustering): Posterior {
  const posterior = (result as { [POSTERIOR]?: Posterior } | null)?.[POSTERIOR];
  if (posterior) return posterior;
  const hint = "Pass the object that cluster or loadClustering returned, not a copy of it or its JSON.";
  throw new GlmmError("invalid-model", "This is not a clustering.", hint);
}

/** The clustering as JSON for `loadClustering`. It holds the subjects' labels and probabilities, and none of the rows. */
export function saveClustering(result: Clustering): string {
  const { markers, draws } = posteriorOf(result);
  const lists = (arrays: readonly Float64Array[]): Rows => arrays.map((own) => [...own]);
  const saved: SavedClustering = {
    format: FORMAT,
    version: VERSION,
    result,
    markers: markers.map(({ model, transform, weights }) => ({
      model: saveModel(model),
      transform: toRows(transform),
      weights,
    })),
    draws: draws.map(({ weights, normals, alphas, families }) => ({
      weights,
      means: lists(normals.map(({ mean }) => mean)),
      precisions: lists(normals.map(({ precision }) => precision)),
      alphas: lists(alphas),
      families: lists(families),
    })),
  };
  return JSON.stringify(saved);
}

function refuse(cause: string): never {
  throw new GlmmError("invalid-model", cause, "Save it again, with saveClustering or cluster --save.");
}

function readRows(rows: unknown, lengths: readonly number[], field: string): Float64Array[] {
  const fits = (row: unknown, k: number): boolean =>
    Array.isArray(row) && row.length === lengths[k] && row.every(Number.isFinite);
  if (Array.isArray(rows) && rows.length === lengths.length && rows.every(fits))
    return rows.map((row) => Float64Array.from(row));
  return refuse(`The saved clustering is damaged at ${field}.`);
}

function readSaved(text: string): SavedClustering {
  let saved: SavedClustering | null;
  try {
    saved = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    refuse("The saved clustering is not JSON text, or is cut short.");
  }
  if (saved?.format !== FORMAT) refuse("This JSON is not a saved clustering.");
  if (saved.version !== VERSION)
    refuse(`The clustering is in version ${saved.version} of the format, and this release reads ${VERSION}.`);
  const { markers, draws, result } = saved;
  const isFilled = (list: unknown): boolean => Array.isArray(list) && list.length > 0 && list.every(Boolean);
  const lists = [markers, draws, result?.components, result?.markers, result?.comparison, result?.membership?.levels];
  if (!lists.every(isFilled) || !Array.isArray(result.warnings))
    refuse("The saved clustering lacks some of its fields.");
  return saved;
}

/** The clustering that `saveClustering` wrote. It classifies exactly as it did. */
export function loadClustering(text: string): Clustering {
  const saved = readSaved(text);
  const markers = saved.markers.map(({ model: own, transform, weights }): FittedMarker => {
    const model = loadModel(own);
    if (model.random.length !== 1) refuse("The saved clustering is damaged at markers.");
    readRows(
      transform,
      model.fixed.map(() => model.fixed.length),
      "markers",
    );
    return { model, transform: fromRows(transform), weights };
  });
  const effects = markers.map(({ model }) => model.random[0].terms.length);
  const [d, count] = [sum(effects), saved.result.components.length];
  const each = (length: number): number[] => indices(count).fill(length);
  const draws = saved.draws.map((draw): Parameters => {
    const precisions = readRows(draw.precisions, each(d * d), "draws");
    return {
      weights: [...readRows([draw.weights], [count], "draws")[0]],
      normals: readRows(draw.means, each(d), "draws").map((mean, k) => ({
        mean,
        precision: precisions[k],
        logRoot: new Cholesky({ rows: d, columns: d, values: precisions[k] }, 0).logDeterminant() / 2,
      })),
      alphas: readRows(
        draw.alphas,
        markers.map(({ model }, r) => model.fixed.length - effects[r]),
        "draws",
      ),
      families: readRows(
        draw.families,
        markers.map(({ model }) => Number(model.sigma !== null)),
        "draws",
      ),
    };
  });
  return withPosterior(saved.result, { markers, draws });
}
