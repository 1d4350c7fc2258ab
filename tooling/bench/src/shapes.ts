// Races on the shapes that are hard on a solver, and on everyday ones.
import { indices, type Random } from "@glmm-select/core";
import { below, clustered, covariates, drawRows, effects, flip, RATINGS_FORMULA, ratings } from "./draw.js";
import type { Columns } from "./files.js";
import type { Race } from "./races.js";

const PLAIN = "y ~ x1 + x2 + (1 | g)";
const LME4 = { family: "gaussian", peers: ["lme4"] };
const overdispersed = (random: Random, mean: number, theta: number): number =>
  random.poisson((mean * random.gamma(theta)) / theta);

export const HARD_RACES: readonly Race[] = [
  {
    name: "every slope of a 2 x 2 design on 90 subjects and 12 items",
    formula: "y ~ a * b + (a * b | subject) + (a * b | item)",
    ...LME4,
    data: drawRows(1080, (random) => {
      const [u, v, w] = [effects(random, 90, 0.8), effects(random, 90, 0.4), effects(random, 12, 0.4)];
      return (i) => {
        const [subject, item] = [Math.floor(i / 12), i % 12];
        const [a, b] = [((subject + item) & 1) - 0.5, (((subject + item) % 4) >> 1) - 0.5];
        return { y: u[subject] + w[item] + (0.5 + v[subject]) * a + random.normal(), a, b, subject, item };
      };
    }),
  },
  {
    name: "100,000 ratings of 2,000 users and 1,500 items, exact",
    formula: RATINGS_FORMULA,
    ...LME4,
    data: ratings(100_000, 2000, 1500),
  },
  {
    name: "a slope on 100 subjects and 40 items, with 25 trials of each pair",
    formula: "y ~ x1 + x2 + (x1 | subject) + (x1 | item)",
    ...LME4,
    data: drawRows(100_000, (random) => {
      const [u, v, w] = [effects(random, 100, 0.8), effects(random, 100, 0.3), effects(random, 40, 0.5)];
      return () => {
        const [subject, item, x] = [below(random, 100), below(random, 40), covariates(random, 2)];
        return { y: u[subject] + w[item] + (0.5 + v[subject]) * x.x1 + random.normal(), subject, item, ...x };
      };
    }),
  },
  {
    name: "a fixed factor of 300 levels on 15,000 rows",
    formula: "y ~ x1 + factor(f) + (1 | g)",
    ...LME4,
    data: drawRows(15_000, (random) => {
      const [u, v] = [effects(random, 300, 1), effects(random, 750, 1)];
      return () => {
        const [f, g, x1] = [below(random, 300), below(random, 750), random.normal()];
        return { y: u[f] + v[g] + x1 + random.normal(), f, g, x1 };
      };
    }),
  },
  {
    name: "`ar1()` on 20 series of 120 counts",
    formula: "y ~ x1 + ar1(0 + factor(day) | id)",
    family: "poisson",
    peers: ["glmmTMB"],
    data: drawRows(2400, (random) => {
      let drift = 0;
      return (i) => {
        drift = i % 120 ? 0.8 * drift + 0.6 * random.normal() : random.normal();
        const x1 = random.normal();
        return { y: random.poisson(Math.exp(1 + 0.3 * x1 + 0.5 * drift)), id: Math.floor(i / 120), day: i % 120, x1 };
      };
    }),
  },
  {
    name: "zero-inflated negative binomial with a dispersion model, 10,000 rows",
    formula: PLAIN,
    family: "zero-inflated-negative-binomial",
    options: { zeroFormula: "~ x2", dispersionFormula: "~ x1" },
    peers: ["glmmTMB"],
    peerCall: "glmmTMB::glmmTMB(model, table, glmmTMB::nbinom2(), ziformula = ~ x2, dispformula = ~ x1)",
    data: clustered(
      10_000,
      200,
      (random, eta, x) =>
        flip(random, 1 - 0.5 * x.x2) * overdispersed(random, Math.exp(1 + eta), 2 * Math.exp(0.3 * x.x1)),
    ),
  },
  {
    name: "select among 30 + 31 on 200,000 Gaussian rows; R fits only the true model",
    formula: "y ~ . + (. | g)",
    peerFormula: "y ~ x1 + x2 + x3 + x4 + (x1 || g)",
    ...LME4,
    data: drawRows(200_000, (random) => {
      const [u, v] = [effects(random, 2000, 1), effects(random, 2000, 0.3)];
      return (i) => {
        const [g, x] = [i % 2000, covariates(random, 30)];
        return { y: u[g] + (0.5 + v[g]) * x.x1 + 0.2 * (x.x2 + x.x3 + x.x4) + random.normal(), g, ...x };
      };
    }),
  },
  {
    name: "select on 8,000 crossed binary rows; R fits only the true model",
    formula: "y ~ . + (x1 + x2 + x3 | subject) + (x1 + x2 + x3 | item)",
    peerFormula: "y ~ x1 + x4 + (x1 || subject) + (1 | item)",
    family: "binomial",
    peers: ["glmmTMB"],
    data: drawRows(8000, (random) => {
      const [u, v, w] = [effects(random, 100, 0.8), effects(random, 100, 0.5), effects(random, 80, 0.6)];
      return (i) => {
        const [subject, item, x] = [i % 100, Math.floor(i / 100), covariates(random, 12)];
        return { y: flip(random, u[subject] + w[item] + (0.5 + v[subject]) * x.x1 + 0.3 * x.x4), subject, item, ...x };
      };
    }),
  },
];

function threeLevels(rows: number, respond: (random: Random, eta: number) => number): () => Columns {
  return drawRows(rows, (random) => {
    const [u, v] = [effects(random, rows / 200, 0.5), effects(random, rows / 20, 0.5)];
    return (i) => {
      const [school, room, x] = [Math.floor(i / 200), Math.floor(i / 20), covariates(random, 2)];
      return { y: respond(random, 0.4 * x.x1 + u[school] + v[room]), school, room, ...x };
    };
  });
}

const THREE_LEVELS = "y ~ x1 + x2 + (1 | school) + (1 | room)";
const normal = (random: Random, eta: number): number => eta + random.normal();

function inGlmmTmb(
  name: string,
  family: string,
  peerFamily: string,
  respond: (random: Random, eta: number) => number,
): Race {
  const peerCall = `glmmTMB::glmmTMB(model, table, ${peerFamily})`;
  return { name, formula: PLAIN, family, peers: ["glmmTMB"], peerCall, data: clustered(5000, 100, respond) };
}

export const EVERYDAY_RACES: readonly Race[] = [
  { name: "three levels, 40,000 Gaussian rows", formula: THREE_LEVELS, ...LME4, data: threeLevels(40_000, normal) },
  {
    name: "three levels, 10,000 binary rows",
    formula: THREE_LEVELS,
    family: "binomial",
    peers: ["glmmTMB"],
    data: threeLevels(10_000, flip),
  },
  { name: "20,000 Gaussian pairs", formula: PLAIN, ...LME4, data: clustered(40_000, 20_000, normal) },
  {
    name: "3,000 binary triples",
    formula: PLAIN,
    family: "binomial",
    peers: ["glmmTMB"],
    data: clustered(9000, 3000, flip),
  },
  {
    name: "an ordinal response, 5,000 rows",
    formula: PLAIN,
    family: "ordinal",
    peers: ["ordinal"],
    peerCall: "ordinal::clmm(factor(y) ~ x1 + x2 + (1 | g), data = transform(table, g = factor(g)))",
    data: clustered(5000, 100, (random, eta) => Math.max(1, Math.min(5, Math.round(3 + eta + 1.5 * random.normal())))),
  },
  inGlmmTmb("a beta response, 5,000 rows", "beta", "glmmTMB::beta_family()", (random, eta) => {
    const mean = 1 / (1 + Math.exp(-eta));
    const [a, b] = [random.gamma(20 * mean), random.gamma(20 * (1 - mean))];
    return a / (a + b);
  }),
  inGlmmTmb("negative binomial counts, 5,000 rows", "negative-binomial", "glmmTMB::nbinom2()", (random, eta) =>
    overdispersed(random, Math.exp(1 + eta), 2),
  ),
  inGlmmTmb("a gamma response, 5,000 rows", "gamma", 'Gamma("log")', (random, eta) => Math.exp(eta) * random.gamma(3)),
  {
    name: "crossed counts, 10,000 rows of 300 by 100",
    formula: RATINGS_FORMULA,
    family: "poisson",
    peers: ["glmmTMB"],
    data: ratings(10_000, 300, 100, (random, eta) => random.poisson(Math.exp(eta))),
  },
  {
    name: "100 covariates, 10,000 Gaussian rows",
    formula: `y ~ ${indices(100, 1)
      .map((j) => `x${j}`)
      .join(" + ")} + (1 | g)`,
    ...LME4,
    data: drawRows(10_000, (random) => {
      const own = effects(random, 200, 1);
      return (i) => ({ y: own[i % 200] + random.normal(), g: i % 200, ...covariates(random, 100) });
    }),
  },
  { name: "one gene's model: 60 Gaussian rows", formula: PLAIN, ...LME4, data: clustered(60, 20, normal) },
];
