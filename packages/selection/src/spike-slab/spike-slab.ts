// Selects the fixed terms whose inclusion probability exceeds a half, after Yi and Tang (2022).
import { createRandom, GlmmError, indices, sum, type Table, warning } from "@glmm-select/core";
import { buildDesign, columnsOf, quoteName } from "@glmm-select/formula";
import { type Estimate, LaplaceObjective, pack } from "@glmm-select/likelihoods";
import {
  addCrossProduct,
  addProduct,
  affine,
  type Dense,
  inner,
  Matrix,
  outerProduct,
  product,
  scaled,
  toRows,
  withWorkspace,
} from "@glmm-select/linalg";
import { hasIntercept, transformOf, weightedRows } from "@glmm-select/model";
import { requireLinear } from "../additive/effective-size.js";
import type { Outcome } from "../outcome.js";
import { bestOf } from "../path/walk.js";
import type { Posterior } from "../record.js";
import { Search } from "../search.js";
import { type Candidate, FIXED, requireIndependence, type Space } from "../space/space.js";
import { problemOf, type Support, supportOf } from "../space/support.js";
import { Noise } from "./noise.js";
import { Variational } from "./variational.js";

interface Classes {
  /** In the order of the space's rows. */
  readonly index: Int32Array;
  readonly levels: readonly (string | null)[];
}

/** The posterior of one run, on the space's columns and in the units of the response. */
interface Run {
  readonly score: number;
  readonly bounds: readonly number[];
  readonly converged: boolean;
  readonly inclusion: Float64Array;
  readonly means: Float64Array;
  readonly variances: Float64Array;
  readonly coefficients: Float64Array;
  readonly covariances: readonly Dense[];
  readonly residualVariances: readonly number[];
}

function classesOf({ plan, rows, design }: Space, table: Table): Classes {
  const { varianceBy } = plan.options;
  if (varianceBy === undefined) return { index: new Int32Array(rows.count), levels: [null] };
  const formula = `${design.response.name} ~ (1 | ${quoteName(varianceBy)})`;
  const own = buildDesign(formula, table, { dropRows: design.droppedRows, frequencies: plan.options.frequencies });
  if (own.rows.length < rows.count) {
    throw new GlmmError("invalid-value", `"${varianceBy}" has missing values.`, "Fill them in, or drop those rows.");
  }
  const [{ index, levels }] = own.random;
  return { index: rows.order?.map((row) => index[row]) ?? index, levels };
}

function requireConjugate(space: Space, { blocks }: Support): void {
  requireLinear(space.rows.response, "The spike-and-slab search");
  requireIndependence(space, "The spike-and-slab search");
  const isFree = blocks.every(
    ({ form }) => form.pattern === "diagonal" || (form.invariance === "linear" && form.rank === form.size),
  );
  if (isFree && space.rows.response.family.normal?.knownSigma === null) return;
  const cause = "The spike-and-slab search takes (x | g) and (x || g) terms, and estimates the residual variance.";
  throw new GlmmError("unsupported", cause, "Use the default search.");
}

/** The first run visits the strongest terms first, and each later one takes a random order. */
function bestRun(space: Space, base: Support, fixed: readonly Candidate[], classes: Classes): Run {
  const { settings, options } = space.plan;
  const problem = problemOf(space, base);
  // Weights of mean 1 keep the columns at the unit size that the priors assume.
  const typical = sum(problem.observations.weights) / space.rows.count;
  const observations = {
    ...problem.observations,
    weights: problem.observations.weights.map((weight) => weight / typical),
  };
  const { x, y, blocks } = weightedRows({ ...problem, observations, x: space.fixed.columns });
  const level = new Float64Array(x.columns);
  if (hasIntercept(space.design.fixed)) {
    level[0] = addCrossProduct(Matrix.zeros(1), 1 / x.rows, x.column(0), y).values[0];
    addProduct(y, -1, x.column(0), Matrix.from([level[0]]));
  }
  const unit = Math.sqrt(inner(y, y) / x.rows);
  affine(y, 1 / unit, y);
  const terms = fixed.map(({ columns, isForced }) => ({ first: columns[0], count: columns.length, isForced }));
  const [forced, open] = [true, false].map((kind) => indices(terms.length).filter((t) => terms[t].isForced === kind));

  const run = (start: number): Run => {
    const fit = new Variational(x, y, terms, new Noise(blocks, classes.index, classes.levels.length));
    fit.sweep(forced);
    const strengths = fit.strengths();
    const order =
      start === 0
        ? open.toSorted((a, b) => strengths[b] - strengths[a])
        : createRandom(options.seed ?? 1, `order/${start}`)
            .permutation(open.length)
            .map((k) => open[k]);
    const converged = fit.run([...forced, ...order], (pass) => settings.report("variational", pass));
    const { covariances, variances } = fit.noise.means();
    const inUnits = (values: Float64Array): Float64Array => values.map((value, k) => level[k] + value * unit);
    return {
      score: -2 * fit.bounds[fit.bounds.length - 1],
      bounds: fit.bounds,
      converged,
      inclusion: fit.inclusion,
      means: inUnits(fit.means),
      variances: fit.variances.map((value) => value * unit ** 2),
      coefficients: inUnits(fit.coefficients()),
      covariances: covariances.map((own) => scaled(own, unit ** 2)),
      residualVariances: variances.map((value) => value * typical * unit ** 2),
    };
  };
  return bestOf(indices(options.orders ?? 1).map((start) => withWorkspace(() => run(start))));
}

/** In the units of the data. A column of the space is a combination of the design's, listed in its recipe. */
function describeCoefficients(
  { fixed: basis, design }: Space,
  fixed: readonly Candidate[],
  run: Run,
): Posterior["fixed"] {
  const columns = columnsOf(design.fixed);
  const [means, variances] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  const probabilities = new Float64Array(columns.length);
  for (const [t, { columns: own }] of fixed.entries()) {
    const probability = run.inclusion[t];
    const whenIn = new Map<number, number>();
    for (const k of own) {
      probabilities[basis.kept[k]] = probability;
      for (const [source, weight] of basis.recipes[k]) {
        whenIn.set(source, (whenIn.get(source) ?? 0) + weight * run.means[k]);
        variances[source] += probability * weight ** 2 * run.variances[k];
      }
    }
    for (const [source, mean] of whenIn) {
      means[source] += probability * mean;
      variances[source] += probability * (1 - probability) * mean ** 2;
    }
  }
  return basis.kept.map((j) => ({
    term: columns[j].name,
    probability: probabilities[j],
    mean: means[j],
    sd: Math.sqrt(variances[j]),
  }));
}

function describeCovariances({ blocks }: Space, base: Support, { covariances }: Run): Posterior["random"] {
  return base.blocks.map(({ block, columns }, b) => {
    const { design, basis } = blocks[block];
    const transform = transformOf(basis, columns);
    const terms = columns.map((column) => columnsOf(design.terms)[basis.kept[column]].name);
    return {
      group: design.group,
      terms,
      covariance: toRows(outerProduct(product(transform, covariances[b]), transform)),
    };
  });
}

export function searchSpikeSlab(space: Space, table: Table): Outcome {
  const base = supportOf(space, []);
  requireConjugate(space, base);
  const ids = indices(space.candidates.length).filter((id) => space.candidates[id].block === FIXED);
  const fixed = ids.map((id) => space.candidates[id]);
  const classes = classesOf(space, table);
  const run = bestRun(space, base, fixed, classes);

  const support = supportOf(
    space,
    ids.filter((_, t) => run.inclusion[t] > 0.5),
  );
  const pooled = sum(Float64Array.from(classes.index, (own) => run.residualVariances[own])) / space.rows.count;
  const parameters = {
    fixed: Float64Array.from(support.fixedColumns, (column) => run.coefficients[column]),
    covariance: support.blocks.map(({ form }, b) => form.nearest(run.covariances[b])),
    family: Float64Array.of(Math.log(pooled) / 2),
  };
  const packed = pack(parameters);
  const logLik = withWorkspace(() => new LaplaceObjective(problemOf(space, support)).evaluate(packed, packed.slice()));
  const { converged, score, bounds } = run;
  const estimate: Estimate = {
    parameters,
    logLik,
    converged,
    iterations: bounds.length,
    vcov: null,
    effects: null,
    rowScores: null,
    warnings: [],
  };
  const message = `The variational bound was still rising after ${bounds.length} passes, so the inclusion probabilities are unsettled.`;
  return {
    search: new Search(space),
    chosen: { support, parameters, estimate, logLik, score },
    score,
    path: [],
    step: null,
    isSolved: true,
    warnings: converged ? [] : [warning("not-converged", message)],
    posterior: {
      fixed: describeCoefficients(space, fixed, run),
      random: describeCovariances(space, base, run),
      residual: classes.levels.map((level, c) => ({ level, variance: run.residualVariances[c] })),
      bounds,
    },
  };
}
