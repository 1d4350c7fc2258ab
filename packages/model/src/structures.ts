import { choose, GlmmError } from "@glmm-select/core";
import {
  autoregressive,
  type CovarianceForm,
  type CovarianceStructure,
  cholesky,
  compoundSymmetric,
  diagonal,
  factor,
} from "@glmm-select/covariance";
import type { RandomDesign } from "@glmm-select/formula";
import { graphForm } from "./graph-term.js";
import { ridgeForm } from "./hashed.js";
import type { Settings } from "./settings.js";

interface Wrapper {
  readonly structure: CovarianceStructure;
  readonly takesRank?: boolean;
}

/** The names that can wrap a random term, as in rr(x | g, d = 2). */
const WRAPPERS: Readonly<Record<string, Wrapper>> = {
  us: { structure: cholesky },
  diag: { structure: diagonal },
  ar1: { structure: autoregressive },
  cs: { structure: compoundSymmetric },
  known: { structure: cholesky },
  hash: { structure: diagonal },
  graph: { structure: cholesky },
  rr: { structure: factor, takesRank: true },
};

/** The likelihoods that integrate over all the groups at once. */
const JOINT_LIKELIHOODS = ["laplace", "pql", "mql"];

/** An autoregressive term has one effect for each level of one factor. A slope in time is another model. */
function requireTimePoints({ terms, group }: RandomDesign): void {
  const [{ variables = [], factors = [] } = {}] = terms;
  if (terms.length === 1 && variables.length === 1 && factors.length === 1) return;
  const last = terms.at(-1);
  const time = last?.factors[0] ?? `factor(${last?.variables[0] ?? "time"})`;
  const cause = "ar1() needs the time points as one factor, with no intercept.";
  throw new GlmmError("invalid-term", cause, `Write ar1(0 + ${time} | ${group}).`);
}

/** The form of a random term with `size` columns. The formula's own wrapper comes before the options. */
export function formOf(block: RandomDesign, size: number, settings: Settings): CovarianceForm {
  const call = block.structure;
  if (call.name === "graph") return graphForm(block, size);
  const { structure, takesRank } = choose("covariance structure", call.name, WRAPPERS);
  if (call.name === "known" || call.name === "hash") {
    const { name } = settings.likelihood;
    if (JOINT_LIKELIHOODS.includes(name)) return call.name === "hash" ? ridgeForm(block, size) : structure(size);
    const cause = `The likelihood "${name}" takes groups as independent, and ${call.name}() relates them.`;
    throw new GlmmError("unsupported", cause, 'Use "laplace".');
  }
  const [first, ...others] = call.arguments;
  if (others.length > 0 || (first && !(takesRank && (first.name ?? "d") === "d" && typeof first.value === "number"))) {
    const hint = takesRank ? `Write ${call.name}(x | g, d = 2).` : `Write ${call.name}(x | g).`;
    throw new GlmmError("invalid-term", `${call.name}() does not take those arguments.`, hint);
  }
  if (call.name === "ar1") requireTimePoints(block);
  if (call.name === "us" && settings.covariance) return settings.covariance(size, settings.rank);
  return structure(size, first ? Number(first.value) : undefined);
}
