// Terms such as known(1 | g, name), whose levels have the covariance that the option `matrices` holds under that name.
import { GlmmError, listNames, refuseUnknownOptions, suggestName } from "@glmm-select/core";
import { type KnownCovariance, knownCovariance } from "@glmm-select/covariance";
import type { RandomDesign } from "@glmm-select/formula";
import { at, type Dense, dense } from "@glmm-select/linalg";

/** An array of rows. */
type Square = readonly ArrayLike<number>[];

/** What graph() reads of a graph. */
export interface GraphEdges {
  readonly edges: readonly { readonly from: string; readonly to: string }[];
}

/** One of `covariance` and `precision`. Rows alone are a covariance. A graph from `selectGraph` serves too. */
export type KnownMatrix =
  | Square
  | GraphEdges
  | {
      readonly covariance?: Square;
      readonly precision?: Square;
      /** The group that each row stands for. By default, the groups in the data in their sorted order. */
      readonly levels?: readonly (string | number)[];
    };

export type Matrices = Readonly<Record<string, KnownMatrix>>;

interface KnownTerm extends RandomDesign {
  readonly known: KnownCovariance & { readonly isPrecision: boolean };
}

/** The matrix is factored densely at every step of a fit. */
const MOST_LEVELS = 4000;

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
    throw new GlmmError("too-large", cause, "Give the covariance of the groups in the data alone, or merge groups.");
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
  refuseUnknownOptions(`The matrix "${name}"`, given, ["covariance", "precision", "levels"]);
  const isPrecision = given.precision !== undefined;
  if (isPrecision === (given.covariance !== undefined)) {
    refuse(name, "must be either a covariance or a precision", "Give { covariance: rows } or { precision: rows }.");
  }
  const matrix = readSquare(name, given.covariance ?? given.precision);

  const levels = given.levels ? Array.from(given.levels, String) : block.levels;
  const positions = new Map(levels.map((level, k) => [level, k]));
  if (levels.length !== matrix.rows || positions.size !== matrix.rows) {
    const fault = `has ${matrix.rows} rows for ${positions.size} levels of "${block.group}"`;
    refuse(name, fault, "List the group of each row once, as levels.");
  }
  const absent = block.levels.filter((level) => !positions.has(level));
  if (absent.length > 0) refuse(name, `has no row for ${listNames(absent)} of "${block.group}"`, "Check its levels.");

  const known = knownCovariance(matrix, isPrecision ? "precision" : "covariance");
  if (!known) {
    const hint = "For a map, give the precision: each area's number of neighbours, and -1 for each pair of them.";
    refuse(name, "is zero or has a negative eigenvalue", hint);
  }
  const moved = block.levels.map((level) => positions.get(level) ?? 0);
  return { ...block, levels, index: block.index.map((code) => moved[code]), known: { ...known, isPrecision } };
}
