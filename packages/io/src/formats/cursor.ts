import { damaged, latin1 } from "../bytes.js";

/** Reads a binary file in order. Every read and every declared size is checked against the bytes that remain. */
export class Cursor {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  at = 0;
  isLittleEndian = false;
  readonly #format: string;

  constructor(bytes: Uint8Array, format: string) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#format = format;
  }

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  refuse(problem: string): never {
    throw damaged(this.#format, `is damaged: ${problem}`);
  }

  /** `count`, once it is known that so many items of at least `size` bytes can follow. */
  fitting(count: number, size: number): number {
    if (!(count >= 0 && Number.isInteger(count))) this.refuse(`it declares a size of ${count}`);
    if (count * size > this.remaining) throw damaged(this.#format, "is cut short");
    return count;
  }

  /** Moves on, and returns where it was. */
  skip(size: number): number {
    this.at += this.fitting(size, 1);
    return this.at - size;
  }

  take(size: number): Uint8Array {
    return this.bytes.subarray(this.skip(size), this.at);
  }

  /** Passes over `text` if it comes next. */
  accept(text: string): boolean {
    const isNext = latin1(this.bytes.subarray(this.at, this.at + text.length)) === text;
    if (isNext) this.at += text.length;
    return isNext;
  }

  expect(text: string): void {
    this.fitting(text.length, 1);
    if (!this.accept(text)) this.refuse(`it lacks ${text}`);
  }

  int32(): number {
    return this.view.getInt32(this.skip(4), this.isLittleEndian);
  }

  float64(): number {
    return this.view.getFloat64(this.skip(8), this.isLittleEndian);
  }

  /** A whole number without a sign, of `size` bytes. */
  unsigned(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let k = 0; k < size; k++) value = 256 * value + this.bytes[start + (this.isLittleEndian ? size - 1 - k : k)];
    return value;
  }
}

/** A field's bytes before its first zero. */
export function untilZero(field: Uint8Array): Uint8Array {
  const end = field.indexOf(0);
  return end < 0 ? field : field.subarray(0, end);
}
