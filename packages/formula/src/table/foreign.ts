// Tables of other libraries, known by their shape so that none of them is a dependency.

interface ArrowVector extends Iterable<unknown> {
  readonly data?: readonly object[];
}

interface ArrowType {
  readonly typeId: number;
  readonly scale?: number;
  /** Apache's name, then Flechette's. */
  readonly isOrdered?: boolean;
  readonly ordered?: boolean;
}

/** A table of `apache-arrow` or of `@uwdata/flechette`. */
export interface ArrowTable {
  /** The number of rows. */
  readonly numRows: number;
  /** Each column's name and type. */
  readonly schema: { readonly fields: readonly { readonly name: string; readonly type: ArrowType }[] };
  /** The column at a position in the schema. */
  getChildAt(index: number): ArrowVector | null;
}

/** A table of Arquero. Its filter and order are honoured. */
export interface ArqueroTable {
  /** The number of rows that pass its filter. */
  numRows(): number;
  /** The names of its columns. */
  columnNames(): string[];
  /** The cells of one column. */
  array(name: string): ArrayLike<unknown>;
  /** The table with its filter and order applied. */
  reify(): ArqueroTable;
}

const [DICTIONARY, DECIMAL, DATE, TIMESTAMP] = [-1, 7, 8, 10];

export function isArrow(data: object): data is ArrowTable {
  return "getChildAt" in data && typeof data.getChildAt === "function" && "schema" in data;
}

export function isArquero(data: object): data is ArqueroTable {
  return "reify" in data && typeof data.reify === "function" && "columnNames" in data;
}

/** `categories` is null unless the column is a dictionary, and empty unless that is ordered. */
export function arrowCells(table: ArrowTable, index: number): { cells: unknown[]; categories: unknown[] | null } {
  const { typeId, scale = 0, isOrdered, ordered } = table.schema.fields[index].type;
  const vector = table.getChildAt(index);
  const convert = (cell: unknown): unknown => {
    if (cell === null || cell === undefined) return null;
    if (typeId === DATE || typeId === TIMESTAMP) return new Date(Number(cell));
    // Only Flechette's default applies the scale.
    return typeId === DECIMAL && typeof cell !== "number" ? Number(`${cell}e${-scale}`) : cell;
  };
  const cells = Array.from(vector ?? [], convert);
  if (typeId !== DICTIONARY) return { cells, categories: null };
  const batches = (isOrdered ?? ordered) ? (vector?.data ?? []) : [];
  const categories = batches.flatMap((batch) => Array.from<unknown>(Reflect.get(batch, "dictionary") ?? []));
  return { cells, categories: categories.filter((category) => category !== null) };
}
