import { addRowProducts, addScaled, addScaledRows, type Dense, Matrix, withWorkspace } from "@glmm-select/linalg";
import type { MarginalObjective } from "../../problem/likelihood.js";
import { fixedPredictor, loadingsOf, type Parameters, type Problem, unpack } from "../../problem/problem.js";
import { refuseRelatedLevels } from "../../problem/refusals.js";
import { addWeighted } from "../../system/solver.js";
import { addTilt } from "../../system/tilt.js";
import { LaplaceObjective } from "../laplace/approximation.js";
import { ComponentFrame } from "./component-frame.js";
import { componentsOf } from "./components.js";
import { ClusterFrame, type Frame } from "./frame.js";
import { Gauge } from "./gauge.js";
import { NodeSums, weightsFrom } from "./node-sums.js";
import type { Domain, Rule } from "./rule.js";

/** Receives the effects at a node and each component's weight, before the weights are scaled to sum to 1. */
export type NodeVisitor = (u: Matrix, weights: Matrix) => void;

/**
 * The log-likelihood by a rule whose nodes follow the mode and the curvature of each component's integrand: adaptive
 * quadrature, or importance sampling with common random numbers. The gradient is exact, the nodes' movement included.
 */
export class IntegralObjective implements MarginalObjective {
  readonly problem: Problem;
  readonly domain: Domain;
  readonly laplace: LaplaceObjective;
  readonly sums: NodeSums;
  readonly rowScores: Matrix;
  /** The reciprocal of each component's summed weights. */
  readonly shares: Matrix;
  rule: Rule;
  /** While set, the nodes stay where the last evaluation put them. */
  isFrozen = false;
  onNode: NodeVisitor | null = null;
  /** The smallest effective sample size among the components, at the point last evaluated. */
  effectiveSample = 0;
  readonly #frame: Frame;
  readonly #base: Matrix;
  #gauge: Gauge | undefined;
  #logDeterminant = 0;

  constructor(problem: Problem, ruleFor: (domain: Domain) => Rule, rough = false) {
    refuseRelatedLevels(problem, "An integral by nodes or draws");
    this.problem = problem;
    this.laplace = new LaplaceObjective(problem, rough ? 1e-8 : 1e-16);
    const { system } = this.laplace;
    const components = componentsOf(system);
    this.domain = { system, components };
    this.#frame = system.factors.length === 1 ? new ClusterFrame(system) : new ComponentFrame(system, components);
    this.sums = new NodeSums(problem, this.domain, problem.family.start(problem.observations).parameters.length);
    this.rowScores = this.sums.rowScores;
    this.shares = Matrix.zeros(components.count);
    this.#base = Matrix.zeros(problem.x.rows);
    this.rule = ruleFor(this.domain);
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { problem, laplace, sums } = this;
    const parameters = unpack(problem, x);
    if (this.isFrozen) laplace.system.setLoadings(loadingsOf(problem.blocks, parameters.covariance));
    else {
      if (!Number.isFinite(laplace.evaluate(x, gradient))) return -Infinity;
      this.#frame.align(laplace.modes.weights);
      this.#logDeterminant = laplace.system.solver.logDeterminant();
    }
    fixedPredictor(this.#base, problem, parameters.fixed);
    return withWorkspace(() => {
      const meanSlope = Matrix.zeros(laplace.system.size);
      const value = this.#integrate(parameters.family, meanSlope);
      if (!Number.isFinite(value)) return -Infinity;
      sums.rescale(this.shares);
      if (!this.isFrozen) this.#addMovement(parameters, meanSlope);
      sums.writeGradient(gradient, parameters);
      this.#gauge ??= new Gauge(problem, x);
      return problem.conditional.constant + value - this.#logDeterminant / 2 - this.#gauge.pull(x, gradient);
    });
  }

  /** One pass over the nodes. Weights are taken relative to the mode, so that none overflows. */
  #integrate(family: Float64Array, meanSlope: Matrix): number {
    const { sums, rule, shares, isFrozen, onNode } = this;
    const { system, components } = this.domain;
    const { u: mode } = this.laplace.modes;
    const [node, u, slope, slopes] = [0, 1, 2, 3].map(() => Matrix.zeros(system.size));
    const [peak, logs, logRule, weights, mass, squares] = [0, 1, 2, 3, 4, 5].map(() => Matrix.zeros(components.count));
    sums.clear();
    sums.visit(peak, this.#base, mode, family);
    for (let k = 0; k < rule.count; k++) {
      rule.write(k, node, logRule);
      addScaled(this.#frame.displace(u, node), 1, mode);
      addScaled(addScaled(sums.visit(logs, this.#base, u, family), -1, peak), 1, logRule);
      addScaled(mass, 1, weightsFrom(weights, logs));
      addScaledRows(squares, 1, weights, weights);
      sums.add(u, weights, family);
      onNode?.(u, weights);
      if (isFrozen) continue;
      components.effects.spread(system.project(slope, sums.weightedScore), -1, u, weights);
      addScaled(slopes, 1, slope);
      this.#frame.accumulate(node, slope);
    }

    let value = 0;
    this.effectiveSample = Infinity;
    for (let c = 0; c < components.count; c++) {
      value += peak.values[c] + Math.log(mass.values[c]);
      shares.values[c] = 1 / mass.values[c];
      this.effectiveSample = Math.min(this.effectiveSample, mass.values[c] ** 2 / squares.values[c] || 1);
    }
    components.effects.spread(meanSlope, 1, slopes, shares);
    return value;
  }

  /**
   * Adds m'd(mode) - tr(B dH) / 2, where m is the mean slope of the log-integrand. These are the terms of Laplace's
   * gradient with B for H^-1, and they vanish as the rule becomes exact.
   */
  #addMovement({ family }: Parameters, meanSlope: Matrix): void {
    const { system, modes } = this.laplace;
    const { rowScores, rowGradients, familyScores } = this.sums;
    const { rows } = rowScores;
    const [leverage, tilt, shift] = [0, 1, 2].map(() => Matrix.zeros(rows));
    const sensitivity = system.likeColumns();
    this.#frame.sensitivityRows(sensitivity, this.shares);
    for (const [f, { a }] of system.factors.entries()) {
      addRowProducts(leverage, 1, a, sensitivity[f]);
      addTilt(this.problem.conditional, tilt, modes, a, sensitivity[f]);
      addWeighted(rowGradients[f], -1, modes.weights, sensitivity[f]);
    }
    const v = system.solve(addScaled(system.project(Matrix.zeros(system.size), tilt), 1, meanSlope));
    addWeighted(tilt, -1, modes.weights, system.expand(shift, 1, v));
    addScaled(rowScores, 1, tilt);
    system.addOuter(rowGradients, 1, tilt, modes.u);
    system.addOuter(rowGradients, 1, modes.score, v);

    const m = family.length;
    if (m === 0) return;
    const terms = Matrix.zeros(rows, 3 * m);
    this.problem.conditional.differentiate?.(terms, modes.eta, family);
    addScaledRows(familyScores, 1, shift, terms.column(m, m));
    addScaledRows(familyScores, -0.5, leverage, terms.column(2 * m, m));
  }

  curvature(): Dense {
    const curvature = this.laplace.curvature();
    return this.#gauge?.stiffen(curvature) ?? curvature;
  }
}
