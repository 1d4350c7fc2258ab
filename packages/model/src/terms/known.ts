// Terms such as known(1 | g, name), whose levels have the covariance that the option `matrices` holds under that name.

import { createRandom, GlmmError, indices, listNames, refuseUnknownOptions, suggestName } from "@glmm-select/core";
import { type KnownCovariance, knownCovariance } from "@glmm-select/covariance";
import type { RandomDesign } from "@glmm-select/formula";
import type { AnalyzedPrecision, SparsePrecision, SparseSymmetric } from "@glmm-select/linalg";
import { analyzePrecision, apply, at, crossProduct, type Dense, dense, product } from "@glmm-select/linalg";

/** An array of rows. */
type Square = readonly ArrayLike<number>[];

/** What graph() reads of a graph. */
export interface GraphEdges {
  /** The pairs of levels that are neighbours. */
  readonly edges: readonly { readonly from: string; readonly to: string }[];
}

/** One of `covariance`, `precision` and `precisionEntries`. Rows alone are a covariance. A graph from `selectGraph` serves too. */
export type KnownMatrix =
  | Square
  | GraphEdges
  | {
      readonly covariance?: Square;
      readonly precision?: Square;
      /** A sparse precision: [i, j, value] for each entry of one triangle, counted from 0. */
      readonly precisionEntries?: readonly (readonly number[])[];
      /** The group that each row stands for. By default, the groups in the data in their sorted order. */
      readonly levels?: readonly (string | number)[];
    };

/** The matrices of known() terms, by the names that a formula gives them. */
export type Matrices = Readonly<Record<string, KnownMatrix>>;

interface KnownTerm extends RandomDesign {
  readonly known: (KnownCovariance | AnalyzedPrecision) & { readonly isPrecision: boolean };
}

/** The matrix is factored densely at every step of a fit. */
const MOST_LEVELS = 4000;
/** Up to this size even a sparse precision is cheaper as a dense one. */
const FEW_LEVELS = 150;

/** @internal */
export function knownOf(block: RandomDesign | KnownTerm): KnownTerm["known"] | null {
  return "known" in block ? block.known : null;
}

function refuse(name: string, fault: string, hint: string): never {
  throw new GlmmError("invalid-matrix", `The matrix "${name}" ${fault}.`, hint);
}

function readSquare(name: string, rows: Square | undefined): Dense {
  if (!Array.isArray(rows) || rows.length === 0 || rows.some((row) => row?.length !== rows.length)) {
    refuse(name, "is not square", "Give an array of rows, each as long as there are rows.");
  }
  if (rows.length > MOST_LEVELS) {
    const cause = `The matrix "${name}" has ${rows.length} rows, and the limit is ${MOST_LEVELS}.`;
    throw new GlmmError(
      "too-large",
      cause,
      "Give its sparse inverse as precisionEntries, or the covariance of the groups in the data alone.",
    );
  }
  const matrix = dense(rows.length, rows.length, (i, j) => {
    if (Number.isFinite(rows[i][j])) return rows[i][j];
    return refuse(name, `has no finite number in row ${i + 1}, column ${j + 1}`, "Mend that entry.");
  });
  return dense(rows.length, rows.length, (i, j) => {
    const size = Math.sqrt(Math.abs(at(matrix, i, i) * at(matrix, j, j)));
    if (Math.abs(at(matrix, i, j) - at(matrix, j, i)) <= 1e-6 * size) return (at(matrix, i, j) + at(matrix, j, i)) / 2;
    return refuse(name, `is not symmetric in rows ${j + 1} and ${i + 1}`, "Give both triangles.");
  });
}

function readEntries(name: string, entries: readonly (readonly number[])[], levels?: number): SparseSymmetric {
  const hint = "Give [i, j, value] for each entry of one triangle, counted from 0.";
  if (!Array.isArray(entries) || entries.length === 0) refuse(name, "has no entries", hint);
  // Each level has its entry on the diagonal, unless it is joined to no other.
  const limit = levels ?? 2 * entries.length + MOST_LEVELS;
  const isIndex = (index: number): boolean => Number.isInteger(index) && index >= 0 && index < limit;
  const bad = entries.findIndex(
    (entry) => !(entry?.length === 3 && isIndex(entry[0]) && isIndex(entry[1]) && Number.isFinite(entry[2])),
  );
  if (bad >= 0) refuse(name, `has a faulty entry at position ${bad}`, hint);
  const size = levels ?? entries.reduce((most, [i, j]) => Math.max(most, i, j), 0) + 1;
  const keys = Float64Array.from(entries, ([i, j]) => Math.max(i, j) * size + Math.min(i, j)).sort();
  const twice = keys.find((key, k) => key === keys[k - 1]);
  if (twice !== undefined) refuse(name, `has the entry (${Math.floor(twice / size)}, ${twice % size}) twice`, hint);
  const diagonal = new Float64Array(size);
  for (const [i, j, value] of entries) if (i === j) diagonal[i] = value;
  const others = entries.filter(([i, j]) => i !== j);
  const [from, to] = [0, 1].map((end) => Int32Array.from(others, (entry) => entry[end]));
  return { diagonal, from, to, offDiagonal: Float64Array.from(others, (entry) => entry[2]) };
}

function toSquare({ diagonal, from, to, offDiagonal }: SparseSymmetric): Dense {
  const square = dense(diagonal.length, diagonal.length, (i, j) => (i === j ? diagonal[i] : 0));
  for (const [e, value] of offDiagonal.entries()) {
    square.values[from[e] + to[e] * square.rows] = value;
    square.values[to[e] + from[e] * square.rows] = value;
  }
  return square;
}

/** What a model keeps of a term's matrix, to draw its levels anew. */
export function levelStateOf(block: RandomDesign): { levelRoot?: Dense; levelPrecision?: SparsePrecision } {
  const known = knownOf(block);
  return known ? ("precision" in known ? { levelPrecision: known.precision } : { levelRoot: known.root }) : {};
}

/** A random direction in the null space of a term's precision, or null if it has none. */
export function nullDirection(block: RandomDesign): Float64Array | null {
  const known = knownOf(block);
  if (!known?.isPrecision) return null;
  const random = createRandom(1, "null-space");
  if ("precision" in known) {
    const basis = known.precision.nullSpace?.basis;
    return basis ? apply(basis, indices(basis.columns).map(random.normal)) : null;
  }
  if (known.root.columns === known.root.rows) return null;
  const start = dense(known.root.rows, 1, random.normal);
  return product(known.root, crossProduct(known.dual, start)).values.map((inRange, k) => start.values[k] - inRange);
}

/** The matrix's name, which must be one of `matrices`. */
export function matrixName({ structure, group }: RandomDesign, matrices: Matrices): string {
  const [first, ...others] = structure.arguments;
  if (typeof first?.value !== "string" || others.length > 0) {
    throw new GlmmError(
      "invalid-term",
      `${structure.name}() takes the name of one matrix.`,
      `Write ${structure.name}(... | ${group}, name).`,
    );
  }
  if (Object.hasOwn(matrices, first.value)) return first.value;
  const names = Object.keys(matrices);
  const hint = names.length > 0 ? suggestName(first.value, names) : "Pass it in the option matrices.";
  throw new GlmmError("invalid-option", `There is no matrix "${first.value}".`, hint);
}

/** The term on the levels of its matrix, which may include some that have no rows. */
export function withKnownCovariance(block: RandomDesign, matrices: Matrices): KnownTerm {
  const name = matrixName(block, matrices);
  const entry = matrices[name];
  const fields: Record<string, unknown> = Array.isArray(entry) ? { covariance: entry } : { ...entry };
  const own = "edges" in fields ? { precision: fields.precision, levels: fields.variables } : fields;
  const given = own as Exclude<KnownMatrix, Square | GraphEdges>;
  refuseUnknownOptions(`The matrix "${name}"`, given, ["covariance", "precision", "precisionEntries", "levels"]);
  const { covariance, precision, precisionEntries } = given;
  if ([covariance, precision, precisionEntries].filter((form) => form !== undefined).length !== 1) {
    refuse(
      name,
      "must be either a covariance or a precision",
      "Give one of covariance, precision and precisionEntries.",
    );
  }
  const isPrecision = covariance === undefined;
  const matrix = precisionEntries
    ? readEntries(name, precisionEntries, given.levels?.length)
    : readSquare(name, covariance ?? precision);
  const size = "diagonal" in matrix ? matrix.diagonal.length : matrix.rows;

  const levels = given.levels ? Array.from(given.levels, String) : block.levels;
  const positions = new Map(levels.map((level, k) => [level, k]));
  if (levels.length !== size || positions.size !== size) {
    const fault = `has ${size} rows for ${positions.size} levels of "${block.group}"`;
    refuse(name, fault, "List the group of each row once, as levels.");
  }
  const absent = block.levels.filter((level) => !positions.has(level));
  if (absent.length > 0) refuse(name, `has no row for ${listNames(absent)} of "${block.group}"`, "Check its levels.");

  const known =
    "diagonal" in matrix && size > FEW_LEVELS
      ? analyzePrecision(matrix)
      : (knownCovariance("diagonal" in matrix ? toSquare(matrix) : matrix, isPrecision ? "precision" : "covariance") ??
        "indefinite");
  if (known === "too-singular")
    refuse(
      name,
      "is singular in too many directions, or too nearly so",
      "Join the parts of the map, or add a little to the diagonal.",
    );
  if (known === "indefinite") {
    const hint = "For a map, give the precision: each area's number of neighbours, and -1 for each pair of them.";
    refuse(name, "is zero or has a negative eigenvalue", hint);
  }
  const moved = block.levels.map((level) => positions.get(level) ?? 0);
  return { ...block, levels, index: block.index.map((code) => moved[code]), known: { ...known, isPrecision } };
}
