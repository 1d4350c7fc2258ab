// The part of an SPSS system file that describes its variables.
import { latin1 } from "../../bytes.js";
import { Cursor } from "../cursor.js";

/** Text is kept as bytes here, since the record that names its encoding comes last. */
export interface Variable {
  name: Uint8Array;
  /** The name of at most eight bytes, by which other records know it. */
  readonly key: string;
  /** 0 for a number, or the bytes of a string. */
  width: number;
  /** Its first slot in a case. A slot is eight bytes. */
  readonly slot: number;
  readonly format: number;
  readonly missing: Uint8Array[];
  /** Whether the first two of `missing` are the ends of a range. */
  readonly hasRange: boolean;
  labels: readonly (readonly [value: Uint8Array, label: Uint8Array])[];
}

export interface Dictionary {
  readonly variables: readonly Variable[];
  readonly slots: number;
  /** 0 for none, 1 for byte codes, and 2 for byte codes within zlib. */
  readonly compression: number;
  /** -1 where the writer did not know. */
  readonly cases: number;
  readonly bias: number;
  readonly encoding: string | undefined;
  /** The variable by which SPSS weights the cases. */
  readonly weight: Variable | undefined;
}

export const SLOT = 8;
/** A string beyond 255 bytes is stored as several variables, one for each 252 bytes of its width. */
export const [SEGMENT_BYTES, SEGMENT_SHARE] = [255, 252];
const [VARIABLE, LABELS, LABELLED, DOCUMENT, EXTENSION, END] = [2, 3, 4, 6, 7, 999];
const [MACHINE, LONG_NAMES, LONG_STRINGS, ENCODING, STRING_LABELS, STRING_MISSING] = [3, 13, 14, 20, 21, 22];
const CONTINUATION = -1;
const CODE_PAGES: Readonly<Record<number, string>> = {
  65001: "utf-8",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
};

const roundUp = (size: number, unit: number): number => Math.ceil(size / unit) * unit;

function readVariable(cursor: Cursor, slot: number): Variable {
  const [width, hasLabel, missing, print] = [cursor.int32(), cursor.int32(), cursor.int32(), cursor.int32()];
  if (width < CONTINUATION || width > SEGMENT_BYTES || Math.abs(missing) > 3 || missing === -1) {
    cursor.refuse("a variable has an impossible description");
  }
  cursor.skip(4);
  const padded = cursor.take(SLOT);
  const key = latin1(padded).replace(/ +$/, "");
  if (hasLabel) cursor.skip(roundUp(cursor.int32(), 4));
  return {
    name: padded.subarray(0, key.length),
    key,
    width,
    slot,
    format: (print >> 16) & 255,
    missing: Array.from({ length: Math.abs(missing) }, () => cursor.take(SLOT)),
    hasRange: missing < 0,
    labels: [],
  };
}

function readLabels(cursor: Cursor, slots: readonly Variable[]): void {
  const labels = Array.from({ length: cursor.fitting(cursor.int32(), 2 * SLOT) }, () => {
    const [value, length] = [cursor.take(SLOT), cursor.unsigned(1)];
    return [value, cursor.take(roundUp(length + 1, SLOT) - 1).subarray(0, length)] as const;
  });
  if (cursor.int32() !== LABELLED) cursor.refuse("some value labels belong to no variable");
  for (let count = cursor.fitting(cursor.int32(), 4); count > 0; count--) {
    (slots[cursor.int32() - 1] ?? cursor.refuse("some value labels belong to no variable")).labels = labels;
  }
}

/** The entries of KEY=value, parted by tabs, with the bytes of each value. */
function entriesOf(record: Uint8Array = new Uint8Array(0)): Map<string, Uint8Array> {
  const entries = latin1(record).matchAll(/([^\t=]{1,8})=([^\t]*)/g);
  return new Map(
    Array.from(entries, ({ 0: whole, 1: key, index }) => [
      key,
      record.subarray(index + key.length + 1, index + whole.length),
    ]),
  );
}

/** Gives the variables their long names, and folds the segments of a very long string into the first. */
function withLongForms(slots: readonly Variable[], extensions: ReadonlyMap<number, Cursor>): Variable[] {
  const [names, widths] = [LONG_NAMES, LONG_STRINGS].map((kind) => entriesOf(extensions.get(kind)?.bytes));
  let segmentsLeft = 0;
  return slots.filter((variable) => {
    if (variable.width === CONTINUATION || segmentsLeft-- > 0) return false;
    const width = widths.get(variable.key);
    variable.name = names.get(variable.key) ?? variable.name;
    if (width && variable.width === SEGMENT_BYTES) variable.width = Number.parseInt(latin1(width), 10) || SEGMENT_BYTES;
    segmentsLeft = variable.width > SEGMENT_BYTES ? Math.ceil(variable.width / SEGMENT_SHARE) - 1 : 0;
    return true;
  });
}

/** Strings beyond eight bytes keep their labels and missing values in records of their own. */
function addStringRecords(variables: readonly Variable[], extensions: ReadonlyMap<number, Cursor>): void {
  const byName = new Map(variables.map((variable) => [latin1(variable.name), variable]));
  const field = (record: Cursor): Uint8Array => record.take(record.int32());
  const [labelled, missing] = [extensions.get(STRING_LABELS), extensions.get(STRING_MISSING)];
  while (labelled?.remaining) {
    const variable = byName.get(latin1(field(labelled)));
    labelled.skip(4);
    const length = labelled.fitting(labelled.int32(), 8);
    const labels = Array.from({ length }, () => [field(labelled), field(labelled)] as const);
    if (variable) variable.labels = labels;
  }
  while (missing?.remaining) {
    const variable = byName.get(latin1(field(missing)));
    const [length, size] = [missing.unsigned(1), missing.int32()];
    const values = Array.from({ length }, () => missing.take(size));
    variable?.missing.push(...values);
  }
}

function encodingOf(extensions: ReadonlyMap<number, Cursor>): string | undefined {
  const [named, machine] = [extensions.get(ENCODING), extensions.get(MACHINE)];
  if (named) return latin1(named.bytes);
  machine?.skip(28);
  const page = machine?.int32() ?? 0;
  return CODE_PAGES[page] ?? (page >= 874 && page <= 1258 ? `windows-${page}` : undefined);
}

/** Leaves `cursor` at the first case. */
export function readDictionary(cursor: Cursor): Dictionary {
  if (!cursor.accept("$FL3")) cursor.expect("$FL2");
  cursor.skip(60);
  // The layout is 2 or 3, which shows the order of the bytes.
  cursor.isLittleEndian = cursor.take(4)[0] !== 0;
  cursor.skip(4);
  const [compression, weightSlot, cases, bias] = [cursor.int32(), cursor.int32(), cursor.int32(), cursor.float64()];
  if (![0, 1, 2].includes(compression) || cases < -1) cursor.refuse("its header is impossible");
  cursor.skip(84);

  const slots: Variable[] = [];
  const extensions = new Map<number, Cursor>();
  for (let type = cursor.int32(); type !== END; type = cursor.int32()) {
    if (type === VARIABLE) slots.push(readVariable(cursor, slots.length));
    else if (type === LABELS) readLabels(cursor, slots);
    else if (type === DOCUMENT) cursor.skip(80 * cursor.int32());
    else if (type === EXTENSION) {
      const kind = cursor.int32();
      const record = new Cursor(cursor.take(cursor.int32() * cursor.int32()), "SPSS");
      record.isLittleEndian = cursor.isLittleEndian;
      extensions.set(kind, record);
    } else cursor.refuse(`it holds a record of the unknown type ${type}`);
  }
  cursor.skip(4);
  const variables = withLongForms(slots, extensions);
  if (variables.length === 0) cursor.refuse("it has no variables");
  if (variables.some(({ slot, width }) => width < 0 || SLOT * slot + width > SLOT * slots.length)) {
    cursor.refuse("a string is wider than its case");
  }
  addStringRecords(variables, extensions);
  const weight = slots[weightSlot - 1];
  return { variables, slots: slots.length, compression, cases, bias, encoding: encodingOf(extensions), weight };
}
