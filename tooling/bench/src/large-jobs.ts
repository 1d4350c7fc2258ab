import { indices } from "@glmm-select/core";
import { DESIGNS, type SimulationSpec, simulateDesign, tallDesign } from "@glmm-select/designs";
import { fit, select } from "glmm-select";
import { below, drawRows, effects, RATINGS_FORMULA, ratings } from "./draw.js";
import { realData } from "./files.js";
import { TALL_FORMULA } from "./races.js";

export interface Job {
  readonly name: string;
  /** Makes the data, and returns the call to time. */
  prepare(): () => unknown;
}

function tallFit(rows: number): Job {
  return {
    name: `fit: binomial, ${rows.toLocaleString("en")} rows, 10 covariates, 3 random effects`,
    prepare() {
      const { data } = simulateDesign(tallDesign("binomial", rows), 1);
      return () => fit(TALL_FORMULA, data, { family: "binomial" });
    },
  };
}

function selection(name: string, spec: SimulationSpec): Job {
  return {
    name,
    prepare() {
      const { formula, data, family } = simulateDesign(spec, 1);
      return () => select(formula, data, { family });
    },
  };
}

function repeatedFits(count: number): Job {
  return {
    name: `fit: sleepstudy, ${count.toLocaleString("en")} times`,
    prepare() {
      const data = realData("sleepstudy");
      return () => {
        for (let k = 0; k < count; k++) fit("Reaction ~ Days + (Days | Subject)", data);
      };
    },
  };
}

export const largeJobs: readonly Job[] = [
  ...[100_000, 300_000, 1_000_000].map(tallFit),
  {
    name: "fit: InstEval, three crossed factors",
    prepare() {
      const data = realData("insteval");
      return () => fit("y ~ service + factor(lectage) + (1 | s) + (1 | d) + (1 | dept)", data);
    },
  },
  {
    name: "fit: Poisson, a fixed factor of 500 levels on 30,000 rows",
    prepare() {
      const data = drawRows(30_000, (random) => {
        const [u, v] = [effects(random, 500, 0.5), effects(random, 1500, 0.5)];
        return () => {
          const [f, g] = [below(random, 500), below(random, 1500)];
          return { y: random.poisson(Math.exp(1 + u[f] + v[g])), f, g };
        };
      })();
      return () => fit("y ~ factor(f) + (1 | g)", data, { family: "poisson" });
    },
  },
  selection("select: 500 + 501 candidates, 2,500 binary rows", DESIGNS["factor-500"]),
  selection("select: 20,000 covariates, 500 binary rows", {
    ...DESIGNS["wide-binomial"],
    groups: 50,
    covariates: 20_000,
  }),
  ...[1000, 10_000].map(repeatedFits),
];

const WALK_LEVELS = 100_000;

export const hugeJobs: readonly Job[] = [
  {
    name: "fit: 5,000,000 ratings of 100,000 users and 20,000 items",
    prepare() {
      const data = ratings(5_000_000, 100_000, 20_000)();
      return () => fit(RATINGS_FORMULA, data);
    },
  },
  {
    name: "fit: a random walk of 100,000 levels by its sparse precision, 300,000 rows",
    prepare() {
      const data = drawRows(3 * WALK_LEVELS, (random) => {
        let level = 0;
        const path = indices(WALK_LEVELS).map(() => (level += 0.3 * random.normal()));
        return (i) => ({ y: path[i % WALK_LEVELS] + random.normal(), t: i % WALK_LEVELS });
      })();
      const precisionEntries = indices(WALK_LEVELS).flatMap((t): [number, number, number][] =>
        t === 0
          ? [[0, 0, 1]]
          : [
              [t, t, t === WALK_LEVELS - 1 ? 1 : 2],
              [t, t - 1, -1],
            ],
      );
      return () => fit("y ~ known(1 | t, walk)", data, { matrices: { walk: { precisionEntries } } });
    },
  },
];
