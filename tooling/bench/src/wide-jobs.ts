// The methods for very many columns.
import { createRandom, indices } from "@glmm-select/core";
import { simulateChain, simulateVisits } from "@glmm-select/designs";
import { fit, predict, select, selectGraph } from "glmm-select";
import type { Job } from "./large-jobs.js";

/** The tokens have one length, so that the text is the same size whatever the vocabulary. */
function hashing(vocabulary: number): Job {
  return {
    name: `hashing, 100,000 rows of 50 tokens from ${vocabulary.toLocaleString("en-US")} into 256 columns`,
    prepare() {
      const random = createRandom(1, "tokens");
      const token = (): string => Math.floor(36 ** 6 * 10 + vocabulary * random.uniform()).toString(36);
      const codes = indices(100_000).map(() => indices(50).map(token).join(" "));
      // Prediction hashes the rows as a fit does, and adds only one product to that.
      const model = fit("y ~ hash(codes, size = 256)", {
        y: indices(500).map(random.normal),
        codes: codes.slice(0, 500),
      });
      return () => predict(model, { codes });
    },
  };
}

export const wideJobs: readonly Job[] = [
  {
    name: "spike-and-slab, 600 rows and 2,000 covariates",
    prepare() {
      const { formula, data } = simulateVisits(2000, 0.5, 1);
      return () => select(formula, data, { method: "spike-slab", varianceBy: "visit" });
    },
  },
  {
    name: "Gelato at fixed tuning, 320 rows and 1,000 variables",
    prepare() {
      const data = simulateChain(320, 1000, 0.9, createRandom(1, "chain"));
      const unit = Math.sqrt(Math.log(1000) / 320);
      return () => selectGraph(data, { lambda: 0.3 * unit, threshold: 0.75 * unit });
    },
  },
  hashing(1000),
  hashing(1_000_000_000),
];
