import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { GlmmError } from "@glmm-select/core";

/** Content that can be gone through more than once, without holding a large file in memory. */
export interface Bytes {
  readonly size: number;
  /** A chunk is valid only until the next is asked for. */
  chunks(): Iterable<Buffer>;
  all(): Buffer;
}

const CHUNK = 1 << 20;

export function unreadable(cause: string, hint: string): GlmmError {
  return new GlmmError("unreadable-file", cause, hint);
}

export function bytesInMemory(content: Uint8Array): Bytes {
  const buffer = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
  return {
    size: buffer.length,
    *chunks() {
      for (let at = 0; at < buffer.length; at += CHUNK) yield buffer.subarray(at, at + CHUNK);
    },
    all: () => buffer,
  };
}

export function bytesOfFile(path: string | URL): Bytes {
  const status = statSync(path);
  // A pipe can be read only once.
  if (!status.isFile() || status.size <= CHUNK) return bytesInMemory(readFileSync(path));
  return {
    size: status.size,
    *chunks() {
      const file = openSync(path, "r");
      const buffer = Buffer.allocUnsafe(CHUNK);
      try {
        for (let count = readSync(file, buffer); count > 0; count = readSync(file, buffer))
          yield buffer.subarray(0, count);
      } finally {
        closeSync(file);
      }
    },
    all: () => readFileSync(path),
  };
}

/** The first chunk. */
export function headOf(bytes: Bytes): Buffer {
  const [head = Buffer.alloc(0)] = bytes.chunks();
  return head;
}
