// R's data frames, from .rds and .RData files.
import { type Column, columnOfCells, GlmmError, indices, MILLISECONDS_A_DAY, type Table } from "@glmm-select/core";
import { damaged, unreadable } from "../../bytes.js";
import { refuseOverLimit } from "../../limits.js";
import { choosePart, type Reading } from "../../reading.js";
import { labelledNumbers, labelledText, momentColumn, partialLabels } from "../labelled.js";
import { tableOfColumns } from "../typed.js";
import { deserialize, lengthOf, numbersOf, type RObject, textsOf } from "./serialization.js";

interface Named {
  readonly name: string;
  readonly object: RObject;
}

const MISSING_INTEGER64 = -(2n ** 63n);

const attribute = (object: RObject, name: string): RObject | undefined => object.attributes?.get(name);
const inherits = (object: RObject, name: string): boolean => textsOf(attribute(object, "class")).includes(name);
const isFrame = (object: RObject): boolean => object.type === "list" && inherits(object, "data.frame");

function membersOf(object: RObject): Named[] {
  if (object.type !== "list") return [];
  const names = object.names ?? textsOf(attribute(object, "names"));
  return object.items.map((item, k) => ({ name: names[k] ?? "", object: item }));
}

/** The rows and columns of a matrix. Null for anything else. */
function shapeOf(object: RObject): Float64Array | null {
  const dimensions = attribute(object, "dim");
  return dimensions && lengthOf(dimensions) === 2 && object.type !== "list" ? numbersOf(dimensions) : null;
}

function matrixNames(matrix: RObject): readonly (string | null)[] {
  const names = attribute(matrix, "dimnames");
  return textsOf(names?.type === "list" ? names.items[1] : undefined);
}

function isTable(object: RObject): boolean {
  return isFrame(object) || (shapeOf(object) !== null && matrixNames(object).length > 0);
}

function rowCountOf(table: RObject): number {
  const labels = attribute(table, "row.names");
  if (!labels) return shapeOf(table)?.[0] ?? 0;
  // Automatic row names are stored as NA and minus their number.
  const isCompact = labels.type === "integer" && labels.values.length === 2 && Number.isNaN(labels.values[0]);
  return isCompact ? Math.abs(labels.values[1]) : lengthOf(labels);
}

/** A matrix or a data frame within a frame becomes columns named as R prints them: x.1, x.2. */
function flatten({ name, object }: Named, rowCount: number): Named[] {
  const within = (part: string): string => (name === "" ? part : `${name}.${part}`);
  if (isFrame(object)) return membersOf(object).flatMap((own) => flatten({ ...own, name: within(own.name) }, rowCount));
  const [height, width] = shapeOf(object) ?? [];
  if (height !== rowCount || !(rowCount > 0 && height * width === lengthOf(object))) return [{ name, object }];
  if (width === 1 && name !== "") return [{ name, object }];
  const numbers = numbersOf(object);
  return indices(width).map((j) => {
    const [from, to] = [j * rowCount, (j + 1) * rowCount];
    const part: RObject =
      object.type === "text"
        ? { type: "text", texts: object.texts.slice(from, to) }
        : { type: object.type === "logical" ? "logical" : "real", values: numbers.subarray(from, to) };
    return { name: within(matrixNames(object)[j] || String(j + 1)), object: part };
  });
}

function factorOf(object: RObject): Column {
  const written = textsOf(attribute(object, "levels"));
  // addNA() makes a category of the missing cells, so that their rows are kept.
  const given = written.map((level) => level ?? (written.includes("NA") ? "<NA>" : "NA"));
  const levels = [...new Set(given)];
  const positions = new Map(levels.map((level, position) => [level, position]));
  const codes = Int32Array.from(numbersOf(object), (code) => {
    if (code < 1 || code > given.length) throw damaged("R", "is damaged: a factor has a code without a level");
    return positions.get(given[code - 1]) ?? -1;
  });
  return { kind: "factor", codes, levels, isDeclared: true };
}

/** The value labels of the haven package. */
function labelsOf<Code>(object: RObject, codesOf: (labels: RObject) => ArrayLike<Code>): Map<Code, string> {
  const labels = attribute(object, "labels");
  if (!labels) return new Map();
  const names = textsOf(attribute(labels, "names"));
  return new Map(names.length === lengthOf(labels) ? Array.from(codesOf(labels), (c, k) => [c, names[k] ?? ""]) : []);
}

/** Null for what no model can use, such as a list. */
function columnOf(object: RObject, rowCount: number): Column | null {
  if (object.type === "list" || object.type === "other" || lengthOf(object) !== rowCount) return null;
  if (object.type === "text") {
    const codes = textsOf(attribute(object, "na_values"));
    return labelledText(
      object.texts.map((text) => (codes.includes(text) ? null : text)),
      labelsOf(object, (labels) => textsOf(labels).map(String)),
    );
  }
  if (inherits(object, "factor")) return factorOf(object);
  const values = numbersOf(object);
  if (object.type === "logical") return { kind: "logical", values: values.map((x) => Math.abs(Math.sign(x))) };
  if (inherits(object, "Date")) return momentColumn(values, MILLISECONDS_A_DAY);
  if (inherits(object, "POSIXct")) return localMoments(values, textsOf(attribute(object, "tzone"))[0]);
  if (inherits(object, "integer64")) {
    const wholes = new BigInt64Array(values.buffer, values.byteOffset, values.length);
    return columnOfCells(
      "",
      Array.from(wholes, (whole) => (whole === MISSING_INTEGER64 ? null : whole)),
    );
  }
  const codes = new Set(numbersOf(attribute(object, "na_values")));
  const [least, most] = numbersOf(attribute(object, "na_range"));
  const present = values.map((value) => (codes.has(value) || (value >= least && value <= most) ? Number.NaN : value));
  return labelledNumbers(present, labelsOf(object, numbersOf));
}

/** On the clock of the column's own time zone, so that a midnight there stays on its day. UTC if it names none. */
function localMoments(seconds: Float64Array, timeZone: string | null | undefined): Column {
  if (!timeZone || timeZone === "UTC" || timeZone === "GMT") return momentColumn(seconds, 1000);
  let clock: Intl.DateTimeFormat;
  try {
    clock = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return momentColumn(seconds, 1000);
  }
  const offsets = new Map<number, number>();
  const local = seconds.map((moment) => {
    if (!(Math.abs(moment) < 8e12)) return Number.NaN;
    // Clocks change on a quarter of an hour.
    const quarter = Math.floor(moment / 900);
    if (!offsets.has(quarter)) {
      const [, sign = "+", hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(clock.format(1000 * moment)) ?? [];
      offsets.set(quarter, (sign === "-" ? -60 : 60) * (60 * Number(hours) + Number(minutes)));
    }
    return moment + (offsets.get(quarter) ?? 0);
  });
  return momentColumn(local, 1000);
}

/** The object itself if it is a table, or else the tables in it and in its lists. */
function tablesIn({ name, object }: Named, depth = 0): (Named & { readonly isNested: boolean })[] {
  if (isTable(object)) return [{ name, object, isNested: depth > 1 }];
  const qualify = (own: Named): Named => ({ ...own, name: name === "" ? own.name : `${name}$${own.name}` });
  return depth < 2 ? membersOf(object).flatMap((own) => tablesIn(qualify(own), depth + 1)) : [];
}

export async function readR(bytes: Uint8Array, reading: Reading): Promise<Table> {
  const tables = tablesIn({ name: "", object: await deserialize(bytes, reading) });
  if (tables.length === 0) throw unreadable("The R file holds no data frame.", "Save one with saveRDS.");
  const frames = tables.filter(({ object }) => isFrame(object));
  // A frame within a list is often a part of something else, as the rows that a fitted model keeps are.
  frames.sort((a, b) => Number(a.isNested) - Number(b.isNested));
  const { object } = choosePart("data frame", tables, frames.length > 0 ? frames : tables, reading);
  const rowCount = rowCountOf(object);
  if (!Number.isInteger(rowCount)) throw damaged("R", "is damaged: a data frame has no number of rows");
  const members = flatten({ name: "", object }, rowCount);
  refuseOverLimit("cells", rowCount * members.length, "The number of cells");
  const names = members.map(({ name }) => name);
  const columns = members.map((member) => columnOf(member.object, rowCount));
  if (columns.every((column) => column === null)) throw damaged("R", "has no column that fills its data frame");
  reading.warnings.push(...partialLabels(names, columns));
  const columnAt = (j: number): Column => {
    const column = columns[j];
    if (column) return column;
    const cause = `Column "${names[j]}" is not a vector of numbers or text.`;
    throw new GlmmError("invalid-data", cause, "Convert it in R, or leave it out of the formula.");
  };
  return tableOfColumns(names, rowCount, columnAt, reading);
}
