// SPSS system files, .sav and .zsav.
import { type Column, indices, type Table, warning } from "@glmm-select/core";
import { inflate } from "../../archives/compression.js";
import { damaged, joinBytes } from "../../bytes.js";
import { refuseOverLimit } from "../../limits.js";
import type { Decode, Reading } from "../../reading.js";
import { stringDecoder } from "../../text/decoders.js";
import { Cursor } from "../cursor.js";
import { labelledNumbers, labelledText, momentColumn } from "../labelled.js";
import { labelledTable } from "../typed.js";
import { type Dictionary, readDictionary, SEGMENT_BYTES, SLOT, type Variable } from "./dictionary.js";

const SYSTEM_MISSING = -Number.MAX_VALUE;
const [PADDING, END_OF_DATA, LITERAL, SPACES, MISSING] = [0, 252, 253, 254, 255];
const SPACE = 32;
/** The print formats of dates. Those of durations and times of day stay numbers of seconds. */
const DATE_FORMATS = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];
const GREGORIAN_ORIGIN = Date.UTC(1582, 9, 14);

/** A .zsav keeps its byte codes in zlib blocks, whose sizes are listed after them. */
async function inflateBlocks(cursor: Cursor): Promise<Uint8Array> {
  cursor.skip(8);
  const trailer = cursor.unsigned(8);
  cursor.skip(8);
  const blocks = new Cursor(cursor.take(trailer - cursor.at), "SPSS");
  cursor.skip(20);
  const parts: Uint8Array[] = [];
  let size = 0;
  for (let count = cursor.fitting(cursor.int32(), 24); count > 0; count--) {
    cursor.skip(20);
    parts.push(await inflate(blocks.take(cursor.int32()), "deflate"));
    size += parts[parts.length - 1].length;
    refuseOverLimit("bytes", size, "The number of bytes that the file unpacks to");
  }
  return joinBytes(parts);
}

/** Each group of eight codes stands for up to eight slots, and is followed by the slots that it could not code. */
function forEachCode(packed: Uint8Array, visit: (code: number, literal: number) => void): void {
  for (let at = 0; at < packed.length; ) {
    const codes = at;
    at += SLOT;
    for (let k = codes; k < Math.min(codes + SLOT, packed.length); k++) {
      const code = packed[k];
      if (code === END_OF_DATA) return;
      if (code === LITERAL && at + SLOT > packed.length) throw damaged("SPSS", "is cut short");
      if (code !== PADDING) visit(code, at);
      if (code === LITERAL) at += SLOT;
    }
  }
}

function expandCodes(packed: Uint8Array, bias: number, isLittleEndian: boolean): Uint8Array {
  let size = 0;
  forEachCode(packed, () => {
    size += SLOT;
  });
  refuseOverLimit("bytes", size, "The number of bytes that the file unpacks to");
  const slots = new Uint8Array(size);
  const view = new DataView(slots.buffer);
  let at = 0;
  forEachCode(packed, (code, literal) => {
    if (code === LITERAL) for (let k = 0; k < SLOT; k++) slots[at + k] = packed[literal + k];
    else if (code === SPACES) slots.fill(SPACE, at, at + SLOT);
    else view.setFloat64(at, code === MISSING ? SYSTEM_MISSING : code - bias, isLittleEndian);
    at += SLOT;
  });
  return slots;
}

/** Every case in full, one after another. */
interface Cases {
  readonly bytes: Uint8Array;
  readonly count: number;
  readonly size: number;
  readonly isLittleEndian: boolean;
}

async function readCases(cursor: Cursor, { compression, bias, slots, cases }: Dictionary): Promise<Cases> {
  const { isLittleEndian } = cursor;
  const stored = compression === 2 ? await inflateBlocks(cursor) : cursor.take(cursor.remaining);
  const bytes = compression === 0 ? stored : expandCodes(stored, bias, isLittleEndian);
  const size = SLOT * slots;
  const count = cases < 0 ? bytes.length / size : cases;
  if (!Number.isInteger(count) || count * size > bytes.length) throw damaged("SPSS", "is cut short");
  if ((count + 1) * size <= bytes.length) cursor.refuse(`it holds more than the ${count} cases that it declares`);
  return { bytes, count, size, isLittleEndian };
}

function numericColumn(variable: Variable, { bytes, count, size, isLittleEndian }: Cases, decode: Decode): Column {
  const numberIn = (field: Uint8Array): number =>
    field.length < SLOT ? Number.NaN : new DataView(field.buffer, field.byteOffset).getFloat64(0, isLittleEndian);
  const codes = variable.missing.map(numberIn);
  const [least, most] = variable.hasRange ? codes : [];
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const values = new Float64Array(count);
  for (let row = 0; row < count; row++) {
    const value = view.getFloat64(row * size + SLOT * variable.slot, isLittleEndian);
    const isMissing = value === SYSTEM_MISSING || codes.includes(value) || (value >= least && value <= most);
    values[row] = isMissing ? Number.NaN : value;
  }
  if (DATE_FORMATS.includes(variable.format)) return momentColumn(values, 1000, GREGORIAN_ORIGIN);
  return labelledNumbers(values, new Map(variable.labels.map(([value, label]) => [numberIn(value), decode(label)])));
}

function textColumn({ slot, width, missing, labels }: Variable, { bytes, count, size }: Cases, decode: Decode): Column {
  const textIn = (field: Uint8Array): string =>
    decode(field.subarray(0, field.findLastIndex((byte) => byte !== SPACE && byte !== 0) + 1));
  const codes = missing.map(textIn);
  const segments = indices(Math.ceil(width / SEGMENT_BYTES));
  const cells = indices(count).map((row) => {
    const parts = segments.map((k) => {
      // A full segment is padded to a whole number of slots.
      const start = row * size + SLOT * slot + k * (SEGMENT_BYTES + 1);
      return bytes.subarray(start, start + Math.min(SEGMENT_BYTES, width - k * SEGMENT_BYTES));
    });
    const text = textIn(parts.length === 1 ? parts[0] : joinBytes(parts));
    return codes.includes(text) ? null : text;
  });
  return labelledText(cells, new Map(labels.map(([value, label]) => [textIn(value), decode(label)])));
}

export async function readSpss(bytes: Uint8Array, reading: Reading): Promise<Table> {
  const cursor = new Cursor(bytes, "SPSS");
  const dictionary = readDictionary(cursor);
  const { variables, encoding, weight } = dictionary;
  const [cases, decode] = [await readCases(cursor, dictionary), await stringDecoder(encoding, reading)];
  refuseOverLimit("cells", cases.count * variables.length, "The number of cells");
  if (weight) {
    const message = `SPSS weights these cases by "${decode(weight.name)}". That has no effect here unless you name it as --frequencies or --weights.`;
    reading.warnings.push(warning("unused-weights", message));
  }
  const columns = variables.map((variable) => (variable.width ? textColumn : numericColumn)(variable, cases, decode));
  const names = variables.map(({ name }) => decode(name));
  return labelledTable(names, cases.count, columns, reading);
}
