import type { Clustering, DropoutModel, LatentClassModel } from "@glmm-select/mixtures";
import type { Figure } from "../figure.js";

import { classFigures, clusterFigures, dropoutFigures } from "./figures.js";

type Mixed = Clustering | LatentClassModel | DropoutModel;

export function isMixed(result: object): result is Mixed {
  return "membership" in result || "sensitivity" in result;
}

export function mixtureFigures(result: Mixed): Figure[] {
  if ("markers" in result) return clusterFigures(result);
  return "membership" in result ? classFigures(result) : dropoutFigures(result);
}

export function mixtureTitle(result: Mixed): string {
  if ("markers" in result) return "Clusters of subjects";
  return "membership" in result ? "Latent classes" : "Informative dropout";
}
