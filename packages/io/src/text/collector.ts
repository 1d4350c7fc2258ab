import { FactorBuilder, type FactorColumn, type NumericColumn } from "@glmm-select/core";
import { mayBeLabel, paddedDecimals, parseDigits } from "./digits.js";
import type { Scanner } from "./scanner.js";

export interface CollectorRules {
  readonly capacity: number;
  /** The decimal mark's byte, or -1 to take only whole numbers. */
  readonly mark: number;
  readonly isMissing: (text: string) => boolean;
  /** Codes such as -999. */
  readonly missingNumbers: readonly number[];
}

const MOST_REMEMBERED = 1024;

function grown<T extends Float64Array | Int32Array | Uint8Array>(values: T, make: new (length: number) => T): T {
  const larger = new make(Math.ceil(1.5 * values.length) + 16);
  larger.set(values);
  return larger;
}

/** One column of a delimited file: numbers for as long as its cells are plain numbers, and otherwise text. */
export class Collector {
  /** Text came after numbers, whose spelling is lost: the column must be read again. */
  needsText = false;
  readonly #rules: CollectorRules;
  #values: Float64Array | null;
  #decimals: Uint8Array | null = null;
  #codes: Int32Array;
  readonly #builder = new FactorBuilder();
  /** The first labels by the hash of their bytes, so that a repeated one is not decoded again. */
  readonly #seen = new Map<number, { readonly bytes: Uint8Array; readonly code: number }>();
  #hasNumbers = false;

  constructor(rules: CollectorRules, isText: boolean) {
    this.#rules = rules;
    this.#values = isText ? null : new Float64Array(rules.capacity);
    this.#codes = new Int32Array(isText ? rules.capacity : 0);
  }

  add(record: Scanner, field: number, row: number): void {
    if (this.needsText) return;
    if (this.#values === null) {
      if (row >= this.#codes.length) this.#codes = grown(this.#codes, Int32Array);
      this.#codes[row] = this.#codeOf(record, field);
      return;
    }
    if (row >= this.#values.length) this.#values = grown(this.#values, Float64Array);
    const start = record.starts[field];
    const end = record.ends[field];
    const value = parseDigits(record.bytes, start, end, this.#rules.mark);
    this.#values[row] = value;
    if (Number.isNaN(value)) {
      if (end > start && !this.#rules.isMissing(record.text(field))) this.#turnToText(record, field, row);
    } else if (Number.isInteger(value)) {
      if (mayBeLabel(record.bytes, start, end)) this.#turnToText(record, field, row);
      else this.#hasNumbers = true;
    } else {
      this.#hasNumbers = true;
      const decimals = paddedDecimals(record.bytes, start, end, this.#rules.mark);
      if (decimals > 0) this.#keepDecimals(row, decimals, this.#values.length);
    }
  }

  #codeOf(record: Scanner, field: number): number {
    const { bytes } = record;
    const start = record.starts[field];
    const length = record.ends[field] - start;
    let hash = length;
    for (let k = 0; k < length; k++) hash = (Math.imul(hash, 31) + bytes[start + k]) & 0x3fffffff;
    const known = this.#seen.get(hash);
    if (known?.bytes.length === length) {
      let k = 0;
      while (k < length && known.bytes[k] === bytes[start + k]) k++;
      if (k === length) return known.code;
    }
    const text = record.text(field);
    const code = this.#builder.code(text);
    // What a doubled quote means depends on whether its cell is quoted.
    if (!known && this.#seen.size < MOST_REMEMBERED && !text.includes('"')) {
      this.#seen.set(hash, { bytes: bytes.slice(start, start + length), code });
    }
    return code;
  }

  #keepDecimals(row: number, decimals: number, capacity: number): void {
    this.#decimals ??= new Uint8Array(capacity);
    while (row >= this.#decimals.length) this.#decimals = grown(this.#decimals, Uint8Array);
    this.#decimals[row] = decimals;
  }

  #turnToText(record: Scanner, field: number, row: number): void {
    this.#values = null;
    this.needsText = this.#hasNumbers;
    if (this.needsText) return;
    this.#codes = new Int32Array(Math.max(row, this.#rules.capacity)).fill(-1, 0, row);
    this.add(record, field, row);
  }

  finish(rowCount: number): NumericColumn | FactorColumn {
    if (this.#values === null) return this.#builder.finish(this.#codes.subarray(0, rowCount));
    const values = this.#values.subarray(0, rowCount);
    for (const code of this.#rules.missingNumbers) {
      for (let row = 0; row < rowCount; row++) if (values[row] === code) values[row] = Number.NaN;
    }
    if (!this.#decimals) return { kind: "numeric", values };
    while (rowCount > this.#decimals.length) this.#decimals = grown(this.#decimals, Uint8Array);
    return { kind: "numeric", values, decimals: this.#decimals.subarray(0, rowCount) };
  }
}
