// Correlated residuals, and the choice of a family.
import { fit, select, testFixed } from "glmm-select";
import { drawRows } from "./draw.js";
import { realData } from "./files.js";
import type { Job } from "./large-jobs.js";

function counts(family: string): Job {
  return {
    name: `select on Salamanders, family "${family}"`,
    prepare() {
      const data = realData("salamanders");
      return () => select("count ~ mined + spp + cover + (1 | site)", data, { family });
    },
  };
}

export const partJobs: readonly Job[] = [
  {
    name: "`us()` over ten visits of 1,000 patients, with Satterthwaite's tests",
    prepare() {
      const data = drawRows(10_000, (random) => {
        let error = 0;
        return (i) => {
          const [id, visit] = [Math.floor(i / 10), i % 10];
          error = (visit > 0 ? 0.6 * error : 0) + random.normal();
          return { y: random.uniform() < 0.1 ? Number.NaN : 0.1 * visit * (id % 2) + error, id, visit, arm: id % 2 };
        };
      })();
      return () => testFixed(fit("y ~ arm * factor(visit)", data, { reml: true, residual: "us(visit | id)" }));
    },
  },
  counts("zero-inflated-negative-binomial"),
  counts("auto"),
];
