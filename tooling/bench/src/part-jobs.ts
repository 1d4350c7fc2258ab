// Correlated residuals, and the choice of a family and of its parts.
import { fit, select, testFixed } from "glmm-select";
import { covariates, drawRows, effects, flip } from "./draw.js";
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
  {
    name: "select among 20 terms each for the mean, zeros and dispersion, 2,000 counts",
    prepare() {
      const data = drawRows(2000, (random) => {
        const own = effects(random, 100, 0.5);
        return (i) => {
          const [g, x] = [i % 100, covariates(random, 20)];
          const [mean, theta] = [Math.exp(1.5 + 0.4 * x.x1 + own[g]), Math.exp(1 + 0.6 * x.x3)];
          return { y: flip(random, 1 - 0.8 * x.x2) * random.poisson((mean * random.gamma(theta)) / theta), g, ...x };
        };
      })();
      const family = "zero-inflated-negative-binomial";
      return () =>
        select("y ~ . + (1 | g)", data, { family, parts: "all", zeroFormula: "~ .", dispersionFormula: "~ ." });
    },
  },
];
