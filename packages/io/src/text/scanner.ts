// Splits UTF-8 into records and fields in place. A parser that makes a string of every cell is several times slower.
import { GlmmError } from "@glmm-select/core";
import { joinBytes, latin1, unreadable, utf8 } from "../bytes.js";

const [TAB, LF, CR, SPACE, QUOTE] = [9, 10, 13, 32, 34];
const MOST_RECORD_BYTES = 1 << 25;
const INCOMPLETE = -1;

/** The current record. Field j is `bytes` from `starts[j]` to `ends[j]`, without its quotes and padding. */
export class Scanner {
  bytes: Uint8Array = new Uint8Array(0);
  count = 0;
  /** Where the record starts, from 1. */
  line = 1;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly #isQuoted: boolean[] = [];
  readonly #delimiter: number;
  #innerLines = 0;

  constructor(delimiter: string) {
    this.#delimiter = delimiter.charCodeAt(0);
  }

  text(field: number): string {
    const text = utf8(this.bytes, this.starts[field], this.ends[field]);
    return this.#isQuoted[field] ? text.replaceAll('""', '"').replace(/\r\n?/g, "\n") : text;
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, field) => this.text(field));
  }

  /** Whether every field from `first` on is empty. */
  isBlank(first = 0): boolean {
    for (let j = first; j < this.count; j++) if (this.ends[j] > this.starts[j]) return false;
    return true;
  }

  /** Calls `visit` on each record below the first `skip` lines, until it returns false. */
  scan(chunks: Iterable<Uint8Array>, skip: number, visit: () => boolean): void {
    let rest: Uint8Array | null = null;
    const consume = (chunk: Uint8Array, isLast: boolean): boolean => {
      this.bytes = rest?.length ? joinBytes([rest, chunk]) : chunk;
      let at = rest === null && latin1(chunk.subarray(0, 3)) === "\xef\xbb\xbf" ? 3 : 0;
      while (at < this.bytes.length) {
        const isSkipped = this.line <= skip;
        const next = isSkipped ? this.#skipLine(at, isLast) : this.#record(at, isLast);
        if ((next === INCOMPLETE ? this.bytes.length : next) - at > MOST_RECORD_BYTES) this.#refuseLength();
        if (next === INCOMPLETE) break;
        if (!isSkipped && !visit()) return false;
        this.line += 1 + this.#innerLines;
        at = next;
      }
      rest = this.bytes.slice(at);
      return true;
    };
    // An unfinished record is scanned again only once it has doubled, or a long one would cost its square.
    const held: Uint8Array[] = [];
    const isShort = (chunk: Uint8Array): boolean => (held.length + 1) * chunk.length < (rest?.length ?? 0);
    for (const chunk of chunks) {
      if (isShort(chunk)) held.push(chunk.slice());
      else if (!consume(held.length > 0 ? joinBytes([...held.splice(0), chunk]) : chunk, false)) return;
    }
    consume(joinBytes(held), true);
  }

  #refuseLength(): never {
    const cause = `The row on line ${this.line} does not end within 32 MB.`;
    throw new GlmmError("too-large", cause, "Look for a quote that is never closed.");
  }

  #refuse(problem: string): never {
    const hint = 'Quote such a cell whole and double the quotes within it (""), or name the --delimiter.';
    throw unreadable(`The row on line ${this.line} ${problem}.`, hint);
  }

  /** The position after the line end at `at`. */
  #afterLine(at: number, isLast: boolean): number {
    const { bytes } = this;
    if (!isLast && (at >= bytes.length || (at === bytes.length - 1 && bytes[at] === CR))) return INCOMPLETE;
    return at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
  }

  #skipLine(from: number, isLast: boolean): number {
    let at = from;
    while (at < this.bytes.length && this.bytes[at] !== LF && this.bytes[at] !== CR) at++;
    return this.#afterLine(at, isLast);
  }

  /** The position of the quote that closes a field whose text starts at `from`, or the end of the bytes. */
  #closingQuote(from: number): number {
    const { bytes } = this;
    let at = from;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        if (bytes[at + 1] !== QUOTE) break;
        at++;
      } else if (byte === CR || (byte === LF && bytes[at - 1] !== CR)) this.#innerLines++;
    }
    return at;
  }

  #record(from: number, isLast: boolean): number {
    const { bytes, starts, ends } = this;
    const { length } = bytes;
    const delimiter = this.#delimiter;
    // A run of spaces is one delimiter, but each tab is one.
    const padding = delimiter === TAB ? SPACE : TAB;
    this.#innerLines = 0;
    for (let at = from, field = 0; ; at++, field++) {
      while (at < length && (bytes[at] === SPACE || bytes[at] === padding)) at++;
      const isQuoted = at < length && bytes[at] === QUOTE;
      const start = isQuoted ? at + 1 : at;
      if (isQuoted) {
        at = this.#closingQuote(start);
        if (at >= length) return isLast ? this.#refuse("has a quote that is never closed") : INCOMPLETE;
      }
      const closing = at;
      for (; at < length; at++) {
        const byte = bytes[at];
        if (byte === delimiter || byte === LF || byte === CR) break;
      }
      let end = at;
      while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === TAB)) end--;
      if (isQuoted && end !== closing + 1) this.#refuse("has text after a closing quote");
      starts[field] = start;
      ends[field] = isQuoted ? closing : end;
      this.#isQuoted[field] = isQuoted;
      if (at < length && bytes[at] === delimiter) continue;
      this.count = delimiter === SPACE && at === start && field > 0 ? field : field + 1;
      return this.#afterLine(at, isLast);
    }
  }
}
