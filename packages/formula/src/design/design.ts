import { type FactorColumn, GlmmError, type Response, sum, type Warning, warning } from "@glmm-select/core";
import { Interpreter } from "../evaluate/interpreter.js";
import type { Constants } from "../evaluate/invocation.js";
import { factorOnRows, interaction, toFactor, toNumbers, type Value } from "../evaluate/values.js";
import { refuseOverLimit } from "../limits.js";
import { type Expression, print } from "../syntax/expression.js";
import { type Data, toTable } from "../table/data.js";
import {
  basisOnRows,
  buildTerm,
  chooseCodings,
  onRows,
  type RowChoice,
  refuseLargeDesign,
  sparseFactorOf,
  type Term,
  termWidth,
  type Variable,
} from "../terms/coding.js";
import { dotColumns } from "../terms/dot.js";
import type { Formula } from "../terms/formula.js";
import { parseFormula, type RandomTerm } from "../terms/formula.js";
import { type ExpandedTerms, expandTerms } from "../terms/terms.js";
import { Frame } from "./frame.js";
import type { ByPart, PartName } from "./parts.js";
import { byPart, PART_NAMES, parsePart } from "./parts.js";
import { type RowNumbers, readRowNumbers, repeatRows } from "./row-options.js";
import type { SeriesDesign } from "./series.js";
import { levelPositions, parseSeries, requireSeries, withTimePoints } from "./series.js";
import { rowsOutside } from "./subset.js";

export interface RandomDesign extends Omit<RandomTerm, "effects"> {
  readonly terms: readonly Term[];
  readonly levels: readonly string[];
  /** Each row's position in `levels`. Terms on one grouping factor share this array. */
  readonly index: Int32Array;
  /** The predictor that it belongs to, if not the mean's. */
  readonly part?: PartName;
  /** For a term on one factor: the label of each of its levels in use, and its position among the declared ones. */
  readonly points?: { readonly labels: readonly string[]; readonly positions: readonly number[] };
}

/** A formula applied to a table. Every array has one entry for each of `rows`. */
export interface Design {
  readonly formula: string;
  /** The rows of the input. */
  readonly rowCount: number;
  /** The positions in the input of the rows in use. One repeats for its frequency, and for each of `predictors`. */
  readonly rows: Int32Array;
  readonly droppedRows: readonly number[];
  readonly response: Response;
  readonly weights: Float64Array | null;
  readonly offset: Float64Array | null;
  /** The expressions that add up to `offset`. */
  readonly offsets: readonly string[];
  readonly fixed: readonly Term[];
  readonly random: readonly RandomDesign[];
  /** The levels of each variable that is coded as a factor. */
  readonly levels: ReadonlyMap<string, readonly string[]>;
  readonly constants: Constants;
  /** The terms of the zero part, the intercept first. */
  readonly zero?: readonly Term[];
  /** Likewise for the log of the dispersion. */
  readonly dispersion?: readonly Term[];
  readonly partOffsets?: ByPart<{ readonly expressions: readonly string[]; readonly values: Float64Array }>;
  readonly residual?: SeriesDesign;
  /** Each row's set, where rows share one outcome: its stratum, or the observation of which it is a category. */
  readonly sets?: Int32Array;
  /** The column that holds the strata. */
  readonly strata?: string;
  /** For unordered categories: how many consecutive rows make one observation. */
  readonly predictors?: number;
  /** Whether `weights` are the inverses of known residual variances. */
  readonly hasKnownVariances?: boolean;
  readonly warnings: readonly Warning[];
}

export interface DesignOptions {
  /** A column's name, or one number for each row. Rows of weight zero are dropped. */
  readonly weights?: RowNumbers;
  /** Likewise: how many identical observations each row stands for. */
  readonly frequencies?: RowNumbers;
  /** Likewise: the known variance of each row's residual. */
  readonly residualVariance?: RowNumbers;
  /** The column that labels matched sets. */
  readonly strata?: string;
  /** The terms on which the logit of a zero depends, as in "~ x + f". */
  readonly zeroFormula?: string;
  /** Likewise for the log of the dispersion. */
  readonly dispersionFormula?: string;
  /** The series whose residuals are correlated, as in "ar1(time | id)". */
  readonly residual?: string;
  /** The rows to use: a condition in the formula language, or true or false for each row. */
  readonly subset?: string | ArrayLike<boolean>;
  /** Gives the fixed part an intercept whatever the formula says, for a model that absorbs one. */
  readonly forcesIntercept?: boolean;
  /** Rows to drop although they are complete, so that several models share their rows. */
  readonly dropRows?: readonly number[];
}

function readResponse(name: string, value: Value, rows: Int32Array, choice: RowChoice): Response {
  if (value.kind === "basis") {
    const { columns } = basisOnRows(value, name, choice);
    return { name, rows, values: columns[0], levels: null, columns: columns.length > 1 ? columns : null };
  }
  if (value.kind === "factor") {
    const { codes, levels } = factorOnRows(value, rows);
    return { name, rows, values: Float64Array.from(codes), levels, columns: null };
  }
  return {
    name,
    rows,
    values: onRows(value.values, choice),
    levels: value.kind === "logical" ? ["FALSE", "TRUE"] : null,
    columns: null,
  };
}

function toVariable(name: string, value: Value, rows: Int32Array, choice: RowChoice): Variable {
  if (value.kind !== "factor" && value.kind !== "logical") return basisOnRows(value, name, choice);
  const factor = factorOnRows(toFactor(value, name), rows);
  const hint = `Make it a grouping factor, as in (1 | ${name}), or merge levels.`;
  refuseOverLimit("factorLevels", factor.levels.length, `The number of levels of "${name}"`, hint);
  return factor;
}

/** The sum of the offsets on the chosen rows. */
export function totalOffset(parts: readonly Float64Array[], choice: RowChoice): Float64Array | null {
  return parts.length === 0
    ? null
    : onRows(
        parts.reduce((a, b) => a.map((value, i) => value + b[i])),
        choice,
      );
}

/** Evaluates the variables of a part's terms. A variable that was only subtracted must exist, but drops no rows. */
function requireTerms(part: ExpandedTerms, frame: Frame, interpreter: Interpreter, into: Map<string, Value>): void {
  const used = new Set(part.products.flat());
  for (const [name, expression] of part.variables) {
    if (used.has(name)) into.set(name, frame.require(expression, name));
    else interpreter.evaluate(expression);
  }
}

function expandPart(name: PartName, { fixed }: Formula, dot: () => readonly string[]): ExpandedTerms {
  const part = expandTerms(fixed, dot);
  if (part.intercept !== false) return part;
  throw new GlmmError("unsupported", `${name}Formula needs its intercept.`, 'Write it as "~ x + f".');
}

/** Builds the response and the design matrices of `source`, on the rows where every variable it uses is present. */
export function buildDesign(source: string, data: Data, options: DesignOptions = {}): Design {
  const formula = parseFormula(source);
  if (!formula.response) throw new GlmmError("formula-syntax", "The formula has no response.", "Name it before the ~.");
  const table = toTable(data);
  if (table.rowCount === 0) throw new GlmmError("no-rows", "The data has no rows.", "Check how it was read.");
  const warnings: Warning[] = [];
  const { strata, residual, subset } = options;
  const further = PART_NAMES.flatMap((name) => {
    const text = options[`${name}Formula`];
    return text === undefined ? [] : { name, ...parsePart(name, text) };
  });
  const randomTerms: (RandomTerm & { part?: PartName })[] = [
    ...formula.random.map(withTimePoints),
    ...further.flatMap(({ name, random }) => random.map((term) => ({ ...withTimePoints(term), part: name }))),
  ];
  const named = [options.weights, options.frequencies, options.residualVariance, strata];
  const dot = dotColumns(
    {
      ...formula,
      random: [...randomTerms, ...(residual === undefined ? [] : [parseSeries(residual)])],
      offsets: [formula, ...further].flatMap(({ offsets }) => offsets),
    },
    table,
    named.filter((name) => typeof name === "string"),
    warnings,
  );
  const interpreter = new Interpreter(table);
  const frame = new Frame(interpreter);
  const excluded = subset === undefined ? [] : rowsOutside(subset, interpreter);
  for (const row of excluded) frame.drop(row);
  const responseName = print(formula.response);
  const response = frame.require(formula.response);

  const parts = [formula.fixed, ...randomTerms.map(({ effects }) => effects)].map((part) => expandTerms(part, dot));
  if (options.forcesIntercept) parts[0] = { ...parts[0], intercept: true };
  parts.push(...further.map((part) => expandPart(part.name, part, dot)));
  const values = new Map<string, Value>();
  for (const part of parts) requireTerms(part, frame, interpreter, values);
  if (values.has(responseName)) {
    throw new GlmmError(
      "invalid-term",
      `The response "${responseName}" is also a predictor.`,
      "Remove it from the right side.",
    );
  }
  const groupColumn = (variable: Expression): FactorColumn => frame.requireLabels(variable);
  const groups = new Map(
    randomTerms.map(({ group, groupVariables }) => [group, interaction(groupVariables.map(groupColumn))]),
  );
  const [offsets, ...partOffsets] = [formula, ...further].map((part) =>
    part.offsets.map((offset) => toNumbers(frame.require(offset), print(offset))),
  );
  const readSeries = residual === undefined ? null : requireSeries(residual, frame);
  const [prior, frequencies, variances] = (["weights", "frequencies", "residualVariance"] as const).map((option) =>
    options[option] === undefined ? null : readRowNumbers(option, options[option], frame, table.rowCount),
  );
  const weights = variances?.map((variance, row) => (prior?.[row] ?? 1) / variance) ?? prior;
  const sets = strata === undefined ? null : groupColumn({ kind: "name", name: strata });
  for (const row of options.dropRows ?? []) frame.drop(row);

  const { rows: complete, droppedRows } = frame.finish();
  const rows = frequencies ? repeatRows(complete, frequencies) : complete;
  const why = frame.incomplete ? `missing values in ${frame.incomplete}` : `zero ${prior ? "weights" : "frequencies"}`;
  if (rows.length === 0)
    throw new GlmmError("no-rows", `No row is left after ${why}.`, "Leave those columns out of the formula.");
  const [lost, wanted] = [droppedRows.length - excluded.length, table.rowCount - excluded.length];
  if (lost > 0 && !options.dropRows)
    warnings.push(warning("dropped-rows", `Dropped ${lost} of ${wanted} rows for ${why}.`));
  if (!options.dropRows) warnings.push(...frame.doubts(values));
  const choice = droppedRows.length > 0 || frequencies ? rows : null;

  const variables = new Map(Array.from(values, ([name, value]) => [name, toVariable(name, value, rows, choice)]));
  const lookUp = (name: string): Variable => variables.get(name) as Variable;
  const codings = parts.map(({ products, intercept }) =>
    chooseCodings(products, intercept ?? true, (name) => lookUp(name).kind === "factor"),
  );
  const written = codings.flat().filter((coding) => !sparseFactorOf(coding, lookUp));
  refuseLargeDesign(rows.length, sum(written.map((coding) => termWidth(coding, lookUp))));
  const [fixed, ...random] = codings.map((part) => part.map((coding) => buildTerm(coding, lookUp, rows.length)));
  const used = new Map(Array.from(groups, ([group, factor]) => [group, factorOnRows(factor, rows)]));

  const place = (name: PartName): number => further.findIndex((part) => part.name === name);
  const pointsOf = (terms: readonly Term[]): Pick<RandomDesign, "points"> => {
    const name = terms.length === 1 && terms[0].variables.length === 1 ? terms[0].factors[0] : undefined;
    const variable = name === undefined ? null : lookUp(name);
    if (name === undefined || variable?.kind !== "factor") return {};
    return {
      points: { labels: variable.levels, positions: levelPositions(values.get(name) as Value, variable.levels) },
    };
  };
  const furtherOffsets = byPart((name) => {
    const total = totalOffset(partOffsets[place(name)] ?? [], choice);
    return total ? { expressions: further[place(name)].offsets.map(print), values: total } : undefined;
  });

  return {
    formula: source,
    rowCount: table.rowCount,
    rows,
    droppedRows,
    response: readResponse(responseName, response, rows, choice),
    weights: weights && onRows(weights, choice),
    offset: totalOffset(offsets, choice),
    offsets: formula.offsets.map(print),
    fixed,
    random: randomTerms.map(({ group, groupVariables, structure, part }, k) => {
      const { codes, levels } = used.get(group) as FactorColumn;
      return {
        group,
        groupVariables,
        structure,
        terms: random[k],
        levels,
        index: codes,
        ...(part && { part }),
        ...pointsOf(random[k]),
      };
    }),
    levels: new Map(
      [...variables].flatMap(([name, variable]) => (variable.kind === "factor" ? [[name, variable.levels]] : [])),
    ),
    constants: interpreter.constants,
    ...byPart((name) => (place(name) < 0 ? undefined : random[randomTerms.length + place(name)])),
    ...(Object.keys(furtherOffsets).length > 0 && { partOffsets: furtherOffsets }),
    ...(readSeries && { residual: readSeries(rows) }),
    ...(sets && { strata, sets: factorOnRows(sets, rows).codes }),
    ...(variances && { hasKnownVariances: true }),
    warnings,
  };
}
