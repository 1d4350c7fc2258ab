import { GlmmError } from "@glmm-select/core";

/** Content that can be gone through more than once, without holding a large file in memory. */
export interface Bytes {
  readonly size: number;
  /** A chunk is valid only until the next is asked for. */
  chunks(): Iterable<Uint8Array>;
  all(): Uint8Array;
}

export const CHUNK = 1 << 20;

export function unreadable(cause: string, hint: string): GlmmError {
  return new GlmmError("unreadable-file", cause, hint);
}

/** `problem` completes "The SPSS file ...". */
export function damaged(format: string, problem: string): GlmmError {
  return unreadable(`The ${format} file ${problem}.`, "Check that the file is whole, or export it again.");
}

export function bytesInMemory(content: Uint8Array): Bytes {
  // A plain view, since Node's Buffer gives `slice` another meaning.
  const bytes = new Uint8Array(content.buffer, content.byteOffset, content.byteLength);
  return {
    size: bytes.length,
    *chunks() {
      for (let at = 0; at < bytes.length; at += CHUNK) yield bytes.subarray(at, at + CHUNK);
    },
    all: () => bytes,
  };
}

/** The first chunk. */
export function headOf(bytes: Bytes): Uint8Array {
  const [head = new Uint8Array(0)] = bytes.chunks();
  return head;
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

const UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });
/** Up to this length, ASCII is joined faster than a decoder is called. */
const SHORT_TEXT = 12;

export function utf8(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (end - start <= SHORT_TEXT) {
    let text = "";
    let at = start;
    while (at < end && bytes[at] < 128) text += String.fromCharCode(bytes[at++]);
    if (at >= end) return text;
  }
  return UTF8.decode(bytes.subarray(start, end));
}

/** One character for each byte. */
export function latin1(bytes: Uint8Array): string {
  const parts: string[] = [];
  for (let at = 0; at < bytes.length; at += 8192) {
    parts.push(Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192)));
  }
  return parts.join("");
}

export function bytesOfLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

const CRC_TABLE = new Int32Array(256).map((_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
  return remainder;
});

/** The checksum of zip and Parquet, as a signed integer. */
export function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ (crc >>> 8);
  return ~crc;
}
