import { choose, GlmmError } from "@glmm-select/core";
import { type CovarianceForm, type CovarianceStructure, cholesky, diagonal, factor } from "@glmm-select/covariance";
import type { RandomDesign } from "@glmm-select/formula";
import type { Settings } from "./settings.js";

interface Wrapper {
  readonly structure: CovarianceStructure;
  readonly takesRank?: boolean;
}

/** The names that can wrap a random term, as in rr(x | g, d = 2). */
const WRAPPERS: Readonly<Record<string, Wrapper>> = {
  us: { structure: cholesky },
  diag: { structure: diagonal },
  rr: { structure: factor, takesRank: true },
};

/** The form of a random term with `size` columns. The formula's own wrapper comes before the options. */
export function formOf({ structure: call }: RandomDesign, size: number, settings: Settings): CovarianceForm {
  const { structure, takesRank } = choose("covariance structure", call.name, WRAPPERS);
  const [first, ...others] = call.arguments;
  if (others.length > 0 || (first && !(takesRank && (first.name ?? "d") === "d" && typeof first.value === "number"))) {
    const hint = takesRank ? `Write ${call.name}(x | g, d = 2).` : `Write ${call.name}(x | g).`;
    throw new GlmmError("invalid-term", `${call.name}() does not take those arguments.`, hint);
  }
  if (call.name === "us" && settings.covariance) return settings.covariance(size, settings.rank);
  return structure(size, first ? Number(first.value) : undefined);
}
