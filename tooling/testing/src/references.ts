import { readFileSync } from "node:fs";
import type { FitOptions, Model } from "glmm-select";
import { expect } from "vitest";
import { expectClose } from "./assertions.js";
import { dataPath } from "./data.js";

/** A fit made in R, by the package that `source` names. */
export interface ReferenceFit {
  readonly id: string;
  readonly tags: readonly string[];
  readonly data: string;
  readonly formula: string;
  readonly options: FitOptions;
  readonly source: string;
  readonly logLik: number;
  readonly fixed: Readonly<Record<string, number>>;
  readonly se?: Readonly<Record<string, number>>;
  readonly sd: Readonly<Record<string, Readonly<Record<string, number>>>>;
  readonly sigma?: number;
}

/** The reference fits with one of these tags or ids. */
export function referenceFits(...wanted: readonly string[]): ReferenceFit[] {
  const all = JSON.parse(readFileSync(dataPath("reference-fits.json"), "utf8")) as ReferenceFit[];
  return all.filter(({ id, tags }) => [id, ...tags].some((word) => wanted.includes(word)));
}

export function expectReference(model: Model, { logLik, fixed, se, sd, sigma }: ReferenceFit): void {
  expect(model.converged).toBe(true);
  expectClose(model.logLik, logLik, 1e-4, "logLik");
  expect(model.fixed.map(({ term }) => term).sort()).toEqual(Object.keys(fixed).sort());
  for (const { term, estimate, se: error } of model.fixed) {
    expectClose(estimate, fixed[term], se?.[term] ? se[term] / 100 : Math.abs(fixed[term]) / 1000, term);
    if (se?.[term]) expectClose(error, se[term], se[term] / 100, `se of ${term}`);
  }
  for (const [group, sds] of Object.entries(sd)) {
    const blocks = model.random.filter((block) => block.group === group);
    const found = new Map(blocks.flatMap((block) => block.terms.map((term, j) => [term, block.sd[j]] as const)));
    for (const [term, value] of Object.entries(sds)) {
      expectClose(found.get(term), value, value / 100 || (sigma ?? 1) / 1000, `sd of ${term} | ${group}`);
    }
  }
  if (sigma) expectClose(model.sigma, sigma, sigma / 1000, "sigma");
}
