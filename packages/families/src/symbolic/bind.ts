// From a log-density as a graph to a `Conditional`, with every derivative exact.
import { indices } from "@glmm-select/core";
import { affine, combine, type Dense, dense, inner, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";
import type { Conditional, Density, Observations } from "../family.js";
import { coefficientPlaces, columnsOfPredictor, withoutPredictors, writePredictor } from "../predictors.js";
import { Graph, type Node, PARAMETERS, PREDICTORS } from "./graph.js";
import { Program } from "./program.js";

const STEP = 1e-5;

/** Columns of derivatives at a predictor and the family's parameters. The next call overwrites them. */
type Derivatives = (eta: Float64Array, parameters: Float64Array) => Float64Array[];

/** A log-density as a function of the mean's predictor and of a row's parameters, each of which may have a predictor. */
export class RowDensity {
  readonly rows: number;
  readonly constant: number;
  /** The mean's predictor, and then a row's parameters. */
  readonly #variables: readonly Node[];
  readonly #graph = new Graph();
  readonly #logDensity: Node;
  readonly #observations: Observations;
  readonly #places: readonly number[][];
  #eta: Float64Array = new Float64Array(0);
  #parameters: Float64Array = new Float64Array(0);
  #slopes: Derivatives | undefined;

  /** The predictors named in `moving` have random effects, whose part of them follows the mean's in `eta`. */
  constructor(density: Density, own: number, observations: Observations, moving: readonly string[] = []) {
    const { y, predictors = [] } = observations;
    const rows = y.length;
    [this.rows, this.#observations, this.#places] = [rows, observations, coefficientPlaces(own, predictors)];
    const parameter = (j: number): Node => {
      const k = predictors.findIndex((predictor) => predictor.parameter === j);
      if (k < 0) return this.#graph.leaf({ read: () => this.#parameters[j] }, PARAMETERS, false);
      const slot = moving.indexOf(predictors[k].name) + 1;
      const read = (): Float64Array => {
        // Each program keeps what it read while its own parameters stay, so programs cannot share a column.
        const values = new Float64Array(rows);
        writePredictor(values, observations, predictors[k], this.#places[k], this.#parameters);
        for (let i = 0; slot > 0 && i < rows; i++) values[i] += this.#eta[slot * rows + i];
        return values;
      };
      return this.#graph.leaf({ read }, slot > 0 ? PREDICTORS : PARAMETERS, true);
    };
    const eta = this.#graph.leaf({ read: () => this.#eta.subarray(0, rows) }, PREDICTORS, true);
    this.#variables = [eta, ...indices(own).map(parameter)];
    const built = density(this.#graph, withoutPredictors(observations), eta, this.#variables.slice(1));
    [this.#logDensity, this.constant] = [built.logDensity, built.constant];
  }

  /** What evaluates the derivatives that `orders` list, each by its variables: 0 for the predictor, j + 1 for parameter j. */
  compile(orders: readonly (readonly number[])[]): Derivatives {
    let program: Program | undefined;
    const derivative = (order: readonly number[]): Node =>
      order.toSorted().reduce((node, k) => this.#graph.derivative(node, this.#variables[k]), this.#logDensity);
    return (eta, parameters) => {
      program ??= new Program(orders.map(derivative), this.rows);
      [this.#eta, this.#parameters] = [eta, parameters];
      return program.run(parameters);
    };
  }

  /** Visits each of the family's parameters, with the row's parameter that it moves and the column through which it does, or null for ones. */
  eachCoefficient(visit: (place: number, parameter: number, column: Float64Array | null) => void): void {
    const { predictors = [] } = this.#observations;
    for (const parameter of indices(this.#variables.length - 1)) {
      const k = predictors.findIndex((predictor) => predictor.parameter === parameter);
      if (k < 0) visit(parameter, parameter, null);
      else
        for (const [j, column] of columnsOfPredictor(this.#observations, predictors[k]).columns.entries())
          visit(this.#places[k][j], parameter, j === 0 ? null : column);
    }
  }

  /** `Conditional.parameterCurvature`. It takes a difference for each of a row's parameters, whatever their coefficients. */
  parameterCurvature(eta: Float64Array, parameters: Float64Array): Dense {
    const own = indices(this.#variables.length - 1);
    this.#slopes ??= this.compile(own.map((j) => [j + 1]));
    const slopes = this.#slopes;
    const columnsAt = (at: Float64Array): Matrix[] => slopes(eta, at).map((values) => Matrix.from(values));
    return withWorkspace(() => {
      const centre = columnsAt(parameters);
      // An intercept stands in the place of the parameter that it moves.
      const falls = own.map((j) =>
        columnsAt(parameters.with(j, parameters[j] + STEP)).map((ahead, k) =>
          combine(ahead, -1 / STEP, ahead, 1 / STEP, centre[k]),
        ),
      );
      const coefficients: { parameter: number; column: Matrix }[] = [];
      this.eachCoefficient((place, parameter, column) => {
        coefficients[place] = { parameter, column: column ? Matrix.from(column) : Matrix.filled(this.rows, 1) };
      });
      const product = Matrix.zeros(this.rows);
      return dense(parameters.length, parameters.length, (i, j) => {
        const [a, b] = [coefficients[i], coefficients[j]];
        scaleRows(product, a.column, b.column);
        return (inner(product, falls[a.parameter][b.parameter]) + inner(product, falls[b.parameter][a.parameter])) / 2;
      });
    });
  }
}

/** Writes sign times `values`, and times `column` if there is one, from entry `at` of `out` on. */
export function writeScaled(
  out: Matrix,
  at: number,
  sign: number,
  values: Float64Array,
  column: Float64Array | null = null,
): void {
  const own = out.view(at, values.length);
  own.values.set(values);
  if (sign !== 1) affine(own, sign, own);
  if (column) withWorkspace(() => scaleRows(own, Matrix.from(column), own));
}

/** The conditional in the mean's predictor alone. The other predictors' coefficients are among the family's parameters. */
export function bindRowDensity(density: RowDensity, own: number): Conditional {
  const n = density.rows;
  const inPredictor = density.compile([[], [0], [0, 0], [0, 0, 0]]);
  const inParameters = density.compile(indices(own, 1).flatMap((j) => [[j], [0, j], [0, 0, j]]));
  return {
    constant: density.constant,
    parameterCurvature: (eta, parameters) => density.parameterCurvature(eta.values, parameters),
    evaluate(out, eta, parameters) {
      for (const [k, values] of inPredictor(eta.values, parameters).entries())
        writeScaled(out, k * n, k < 2 ? 1 : -1, values);
    },
    differentiate(out, eta, parameters) {
      const terms = inParameters(eta.values, parameters);
      density.eachCoefficient((place, parameter, column) => {
        for (let k = 0; k < 3; k++)
          writeScaled(out, (place + k * parameters.length) * n, k < 2 ? 1 : -1, terms[3 * parameter + k], column);
      });
    },
  };
}
