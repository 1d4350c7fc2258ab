// Stata's .dta files: formats 113 to 115 (Stata 8 to 12), and 117 to 119 (from Stata 13 on).
import { type Column, indices, MILLISECONDS_A_DAY, sum, type Table } from "@glmm-select/core";
import { latin1, unreadable } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";
import type { Decode, Reading } from "../reading.js";
import { stringDecoder } from "../text/decoders.js";
import { Cursor, untilZero } from "./cursor.js";
import { labelledNumbers, labelledText, momentColumn } from "./labelled.js";
import { labelledTable } from "./typed.js";

/** The widths in bytes that differ between formats. */
interface Layout {
  readonly name: number;
  readonly format: number;
  readonly variableLabel: number;
  readonly variableCount: number;
  readonly rowCount: number;
  /** For the tagged formats: how many of the eight bytes that point to a long string give its variable. */
  readonly pointerVariable?: number;
}

const OLD = { name: 33, format: 49, variableLabel: 81, variableCount: 2, rowCount: 4 };
const UNICODE = { name: 129, format: 57, variableLabel: 321, variableCount: 2, rowCount: 8, pointerVariable: 2 };
const LAYOUTS: Readonly<Record<number, Layout>> = {
  113: { ...OLD, format: 12 },
  114: OLD,
  115: OLD,
  117: { ...OLD, pointerVariable: 4 },
  118: UNICODE,
  119: { ...UNICODE, variableCount: 4, pointerVariable: 3 },
};

interface NumberType {
  readonly size: number;
  /** Larger values are the missing values ".", ".a" and so on. */
  readonly most: number;
  read(view: DataView, at: number, isLittleEndian: boolean): number;
}

/** By their codes in the tagged formats. A code up to 2045 is the width of a string. */
const NUMBER_TYPES: Readonly<Record<number, NumberType>> = {
  65526: { size: 8, most: 2 ** 1023 * (1 - 2 ** -53), read: (view, at, little) => view.getFloat64(at, little) },
  65527: { size: 4, most: 2 ** 127 * (1 - 2 ** -24), read: (view, at, little) => view.getFloat32(at, little) },
  65528: { size: 4, most: 2_147_483_620, read: (view, at, little) => view.getInt32(at, little) },
  65529: { size: 2, most: 32_740, read: (view, at, little) => view.getInt16(at, little) },
  65530: { size: 1, most: 100, read: (view, at) => view.getInt8(at) },
};
const [WIDEST_STRING, LONG_STRING] = [2045, 32768];
const ORIGIN = Date.UTC(1960, 0, 1);

interface Header {
  readonly layout: Layout;
  readonly isTagged: boolean;
  readonly variableCount: number;
  readonly rowCount: number;
}

function readHeader(cursor: Cursor): Header {
  const isTagged = cursor.accept("<stata_dta><header><release>");
  const release = isTagged ? Number(latin1(cursor.take(3))) : cursor.unsigned(1);
  const layout = LAYOUTS[release];
  if (!layout || isTagged !== (layout.pointerVariable !== undefined)) {
    throw unreadable(`Format ${release} of Stata's files cannot be read.`, "Save it with saveold, version(14).");
  }
  const tag = (text: string): void => void (isTagged && cursor.expect(text));
  tag("</release><byteorder>");
  const order = cursor.take(3);
  cursor.isLittleEndian = isTagged ? latin1(order) === "LSF" : order[0] === 2;
  tag("</byteorder><K>");
  const variableCount = cursor.fitting(cursor.unsigned(layout.variableCount), layout.name);
  tag("</K><N>");
  const rowCount = cursor.unsigned(layout.rowCount);
  if (variableCount === 0) cursor.refuse("it has no variables");
  tag("</N><label>");
  cursor.skip(isTagged ? cursor.unsigned(release > 117 ? 2 : 1) : 81);
  tag("</label><timestamp>");
  cursor.skip(isTagged ? cursor.unsigned(1) : 18);
  tag("</timestamp></header><map>");
  cursor.skip(isTagged ? 14 * 8 : 0);
  tag("</map>");
  return { layout, isTagged, variableCount, rowCount };
}

function skipCharacteristics(cursor: Cursor, isTagged: boolean): void {
  while (isTagged ? cursor.accept("<ch>") : cursor.unsigned(1) !== 0) {
    cursor.skip(cursor.int32());
    if (isTagged) cursor.expect("</ch>");
  }
  if (!isTagged) cursor.skip(4);
}

/** By "variable,row". */
function readLongStrings(cursor: Cursor, { layout }: Header, decode: Decode): Map<string, string> {
  const strings = new Map([["0,0", ""]]);
  while (cursor.accept("GSO")) {
    const key = `${cursor.unsigned(4)},${cursor.unsigned(layout.rowCount)}`;
    cursor.skip(1);
    strings.set(key, decode(untilZero(cursor.take(cursor.int32()))));
  }
  return strings;
}

function readValueLabels(
  cursor: Cursor,
  { layout, isTagged }: Header,
  decode: Decode,
): Map<string, Map<number, string>> {
  const sets = new Map<string, Map<number, string>>();
  while (isTagged ? cursor.accept("<lbl>") : cursor.remaining > 0) {
    cursor.skip(4);
    const name = decode(untilZero(cursor.take(layout.name)));
    cursor.skip(3);
    const [length, size] = [cursor.fitting(cursor.int32(), 8), cursor.int32()];
    const [starts, values] = [0, 1].map(() => Array.from({ length }, () => cursor.int32()));
    const text = cursor.take(size);
    if (starts.some((start) => start < 0 || start > size)) cursor.refuse("a value label lies outside its table");
    // Stata's own limit on a label keeps a table without zeros from costing its square.
    const labelAt = (start: number): string => decode(untilZero(text.subarray(start, start + 32_000)));
    sets.set(name, new Map(values.map((value, k) => [value, labelAt(starts[k])])));
    if (isTagged) cursor.expect("</lbl>");
  }
  return sets;
}

/** Months, quarters and the other periods stay the numbers that count them. */
function numericColumn(values: Float64Array, format: string, labels: Map<number, string> | undefined): Column {
  if (/^%-?t?d/.test(format)) return momentColumn(values, MILLISECONDS_A_DAY, ORIGIN);
  return /^%-?t[cC]/.test(format) ? momentColumn(values, 1, ORIGIN) : labelledNumbers(values, labels);
}

export async function readStata(bytes: Uint8Array, reading: Reading): Promise<Table> {
  const cursor = new Cursor(bytes, "Stata");
  const header = readHeader(cursor);
  const { layout, isTagged, variableCount, rowCount } = header;
  const decode = await stringDecoder(layout.name === UNICODE.name ? "utf-8" : undefined, reading);
  const section = <T>(name: string, read: () => T): T => {
    if (isTagged) cursor.expect(`<${name}>`);
    const content = read();
    if (isTagged) cursor.expect(`</${name}>`);
    return content;
  };
  const texts = (name: string, width: number): string[] =>
    section(name, () => indices(variableCount).map(() => decode(untilZero(cursor.take(width)))));
  // The old formats count the types of numbers up from 251, and the tagged ones down from 65530.
  const untagged = (code: number): number => (code > 250 ? 65530 + 251 - code : code);
  const readType = (): number => (isTagged ? cursor.unsigned(2) : untagged(cursor.unsigned(1)));
  const types = section("variable_types", () => indices(variableCount).map(readType));
  const names = texts("varnames", layout.name);
  section("sortlist", () => cursor.skip((variableCount + 1) * layout.variableCount));
  const formats = texts("formats", layout.format);
  const labelSets = texts("value_label_names", layout.name);
  section("variable_labels", () => cursor.skip(variableCount * layout.variableLabel));
  section("characteristics", () => skipCharacteristics(cursor, isTagged));

  const sizes = types.map((type) => {
    if (type >= 1 && type <= WIDEST_STRING) return type;
    return type === LONG_STRING ? 8 : (NUMBER_TYPES[type]?.size ?? cursor.refuse(`it has the unknown type ${type}`));
  });
  const rowSize = sum(sizes);
  let next = section("data", () => cursor.skip(rowSize * cursor.fitting(rowCount, rowSize)));
  refuseOverLimit("cells", rowCount * variableCount, "The number of cells");
  const longStrings = isTagged ? section("strls", () => readLongStrings(cursor, header, decode)) : null;
  const labels = section("value_labels", () => readValueLabels(cursor, header, decode));

  const textAt = (at: number, type: number): string => {
    if (type !== LONG_STRING) return decode(untilZero(bytes.subarray(at, at + type)));
    const pointedTo = (variableBytes: number): string | undefined => {
      cursor.at = at;
      return longStrings?.get(`${cursor.unsigned(variableBytes)},${cursor.unsigned(8 - variableBytes)}`);
    };
    // R's haven writes format 119 with the pointers of format 118.
    return (
      pointedTo(layout.pointerVariable ?? 4) ??
      pointedTo(UNICODE.pointerVariable) ??
      cursor.refuse("it points to a long string that it lacks")
    );
  };
  const columns = types.map((type, j) => {
    const start = next;
    next += sizes[j];
    const number = NUMBER_TYPES[type];
    if (!number) return labelledText(indices(rowCount).map((row) => textAt(start + row * rowSize, type)));
    const values = new Float64Array(rowCount);
    for (let row = 0; row < rowCount; row++) {
      const value = number.read(cursor.view, start + row * rowSize, cursor.isLittleEndian);
      values[row] = value > number.most ? Number.NaN : value;
    }
    return numericColumn(values, formats[j], labels.get(labelSets[j]));
  });
  return labelledTable(names, rowCount, columns, reading);
}
