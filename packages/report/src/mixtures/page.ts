import { type Clustering, type DropoutModel, type LatentClassModel, mixtureTables } from "@glmm-select/mixtures";
import type { Figure } from "../figure.js";
import { modelHeader } from "../header.js";
import { cards, page, section, warningList } from "../layout.js";
import { table } from "../tables.js";
import { classFigures, clusterFigures, dropoutFigures } from "./figures.js";

type Mixed = Clustering | LatentClassModel | DropoutModel;

export function isMixed(result: object): result is Mixed {
  return "membership" in result || "sensitivity" in result;
}

export function mixtureFigures(result: Mixed): Figure[] {
  if ("markers" in result) return clusterFigures(result);
  return "membership" in result ? classFigures(result) : dropoutFigures(result);
}

function titleOf(result: Mixed): string {
  if ("markers" in result) return "Clusters of subjects";
  return "membership" in result ? "Latent classes" : "Informative dropout";
}

export function mixturePage(result: Mixed, title = titleOf(result)): string {
  const tables = mixtureTables(result).flatMap((own) => table(own.title, own.header, own.rows, own.labels, true));
  const header = "markers" in result ? warningList({ ...result, converged: true }) : modelHeader(result);
  return page(title, header, [section("Estimates", tables), section("Plots", cards(mixtureFigures(result)))]);
}
