// How often each method's 95% interval holds the truth, for a term that varies within subjects and one that does not.
import { createRandom, indices, isGlmmError, type Random } from "@glmm-select/core";
import {
  bootstrap,
  cluster,
  confidenceIntervals,
  dropout,
  type FitOptions,
  fit,
  fitMoments,
  gee,
  type Model,
  select,
} from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { logistic } from "../figures.js";

type Family = "gaussian" | "poisson" | "binomial";
type Rows = Record<string, number | null>[];
type Limits = readonly { readonly term: string; readonly lower: number | null; readonly upper: number | null }[];
/** The intervals of each of a method's variants. */
type Variants = Readonly<Record<string, Limits>>;
type Method = (rows: Rows, family: Family) => Variants | Promise<Variants>;

const SUBJECTS = 50;
const TRUTH = { within: 0.3, between: 0.5 };
const FIXED = "y ~ within + between";
const FORMULA = `${FIXED} + (1 | id)`;
const SDS = { gaussian: 2, poisson: 0.6, binomial: 1.2 };
const DRAW: Record<Family, (eta: number, random: Random) => number> = {
  gaussian: (eta, random) => eta + random.normal(),
  poisson: (eta, random) => random.poisson(Math.exp(0.5 + eta)),
  binomial: (eta, random) => random.binomial(1, logistic(eta)),
};

/** Three to seven visits each. With `misses`, five are planned, and a high level makes a subject likelier to miss one. */
function simulatePanel(family: Family, seed: number, misses: boolean): Rows {
  const random = createRandom(seed, "standard-errors");
  return indices(SUBJECTS).flatMap((id) => {
    const [own, between] = [SDS[family] * random.normal(), random.normal()];
    return indices(misses ? 5 : 3 + (id % 5)).map((visit) => {
      const within = (visit - 2) / 2 + 0.5 * random.normal();
      const y = DRAW[family](own + TRUTH.within * within + TRUTH.between * between, random);
      return {
        id,
        visit,
        within,
        between,
        y: misses && visit > 0 && random.uniform() > logistic(1.5 - 0.4 * own) ? null : y,
      };
    });
  });
}

function wald({ fixed }: Pick<Model, "fixed">): Limits {
  return fixed.map(({ term, estimate, se }) => ({
    term,
    lower: se === null ? null : estimate - 1.96 * se,
    upper: se === null ? null : estimate + 1.96 * se,
  }));
}

const fitted =
  (options: FitOptions): Method =>
  (rows, family) => ({ "": wald(fit(FORMULA, rows, { family, ...options })) });

const byMoments =
  (...methods: ("henderson" | "minque" | "minque-1" | "iterated-minque" | "moments" | "two-step-moments")[]): Method =>
  (rows, family) =>
    Object.fromEntries(methods.map((method) => [method, wald(fitMoments(FORMULA, rows, { family, method }))]));

const byGee =
  (...kinds: ("sandwich" | "small-sample" | "jackknife" | "model")[]): Method =>
  (rows, family) =>
    Object.fromEntries(
      kinds.map((kind) => [kind, wald(gee(FIXED, rows, { family, cluster: "id", standardErrors: kind }))]),
    );

const byTests: Method = (rows) => {
  const model = fit(FORMULA, rows, { reml: true });
  const methods = ["wald", "satterthwaite", "kenward-roger", "robust"] as const;
  return Object.fromEntries(methods.map((method) => [method, confidenceIntervals(model, { method }).intervals]));
};

const byDropout: Method = (rows) =>
  Object.fromEntries(
    dropout(FORMULA, rows, { time: "visit" }).sensitivity.map((own) => [
      own.width ? `width ${own.width}` : own.model,
      wald(own),
    ]),
  );

const byClusters: Method = (rows) => ({
  "": cluster([FORMULA], rows, { components: 1, draws: 100, burnIn: 50, thin: 5 }).markers[0].fixed,
});

const byBootstrap =
  (method: "parametric" | "cluster"): Method =>
  async (rows, family) => ({
    "": (await bootstrap(FORMULA, rows, { family, method, runs: 199 })).intervals,
  });

async function unlessRefused(method: Method, rows: Rows, family: Family): Promise<Variants> {
  try {
    return await method(rows, family);
  } catch (error) {
    if (isGlmmError(error)) return {};
    throw error;
  }
}

function coverage(
  label: string,
  family: Family,
  runs: number,
  method: Method,
  { misses = false, gap }: { readonly misses?: boolean; readonly gap?: string } = {},
): Check {
  return {
    name: `${family}, ${label}, ${runs} data sets`,
    against: "the nominal level",
    async run() {
      const found: Variants[] = [];
      for (const seed of indices(runs, 1))
        found.push(await unlessRefused(method, simulatePanel(family, seed, misses), family));
      if (found.every((all) => Object.keys(all).length === 0)) throw new Error("Every fit was refused.");
      return [...new Set(found.flatMap(Object.keys))].flatMap((variant) =>
        Object.entries(TRUTH).map(([name, truth]): Comparison => {
          // An interval that is missing, or a fit that is refused, counts as a miss.
          const covers = (limits: Limits): boolean =>
            limits.some(
              ({ term, lower, upper }) =>
                term === name && (lower ?? Infinity) <= truth && truth <= (upper ?? -Infinity),
            );
          return {
            what: `${variant} ${name}`.trim(),
            ours: found.filter((all) => covers(all[variant] ?? [])).length / runs,
            expected: 0.95,
            better: "higher",
            gap,
            tolerance: 3 * Math.sqrt((0.95 * 0.05) / runs),
          };
        }),
      );
    },
  };
}

const REML_METHODS = ["integrated", "integrated-refit", "cox-reid", "modified-profile"] as const;

export const checks: readonly Check[] = [
  coverage("ML", "gaussian", 400, fitted({})),
  coverage("REML", "gaussian", 200, byTests),
  coverage("npml", "gaussian", 100, fitted({ likelihood: "npml" })),
  coverage("npml with 3 points", "gaussian", 100, fitted({ likelihood: "npml", points: 3 })),
  coverage("gaussian-mixture", "gaussian", 40, fitted({ likelihood: "gaussian-mixture" })),
  coverage("two latent classes", "gaussian", 100, (rows) => ({
    "": wald(fit(FORMULA, rows, { components: 2, starts: 5 })),
  })),
  coverage("cluster", "gaussian", 40, byClusters),
  coverage("dropout", "gaussian", 100, byDropout, { misses: true }),
  coverage("gee", "gaussian", 200, byGee("sandwich", "small-sample", "model")),
  coverage("gee by the jackknife", "gaussian", 40, byGee("jackknife")),
  ...(["henderson", "minque", "minque-1", "iterated-minque"] as const).map((method) =>
    coverage(`components by ${method}`, "gaussian", 200, byMoments(method)),
  ),
  coverage("spike-slab", "gaussian", 100, (rows) => ({
    "": wald(select(FORMULA, rows, { method: "spike-slab", keep: ["within", "between"] })),
  })),
  ...(["poisson", "binomial"] as const).flatMap((family) =>
    (["laplace", "quadrature", "pql"] as const).map((likelihood) =>
      coverage(likelihood, family, 200, fitted({ likelihood })),
    ),
  ),
  ...(["gaussian", "poisson", "binomial"] as const).flatMap((family) =>
    (["parametric", "cluster"] as const).map((method) =>
      coverage(`${method} bootstrap`, family, 100, byBootstrap(method)),
    ),
  ),
  // Under the log link a population average has the subject's slopes, so these share the truth.
  coverage("mql", "poisson", 200, fitted({ likelihood: "mql" })),
  coverage("gee", "poisson", 200, byGee("sandwich", "small-sample"), { gap: "A few large counts carry the sandwich." }),
  coverage("moments", "poisson", 60, byMoments("moments", "two-step-moments")),
  ...(["mcem", "mcla"] as const).map((likelihood) =>
    coverage(likelihood, "binomial", 60, fitted({ likelihood, draws: 256 })),
  ),
  coverage("npml", "binomial", 100, fitted({ likelihood: "npml" })),
  ...REML_METHODS.map((remlMethod) =>
    coverage(`REML, ${remlMethod}`, "binomial", 100, fitted({ reml: true, remlMethod })),
  ),
  coverage("REML, bias-correction", "binomial", 20, fitted({ reml: true, remlMethod: "bias-correction" })),
];
