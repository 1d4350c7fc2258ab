// What Node adds to the portable reader: paths, and rarer encodings.
import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import type { Table } from "@glmm-select/core";
import { type Bytes, bytesInMemory, CHUNK } from "./bytes.js";
import { refuseOverLimit } from "./limits.js";
import type { ReadOptions } from "./options.js";
import { readSource } from "./read.js";
import type { Decode } from "./reading.js";

function bytesOfFile(path: string | URL): Bytes {
  const status = statSync(path);
  // A pipe can be read only once.
  if (!status.isFile() || status.size <= CHUNK) return bytesInMemory(readFileSync(path));
  return {
    size: status.size,
    *chunks() {
      const file = openSync(path, "r");
      const buffer = new Uint8Array(CHUNK);
      try {
        for (let count = readSync(file, buffer); count > 0; count = readSync(file, buffer))
          yield buffer.subarray(0, count);
      } finally {
        closeSync(file);
      }
    },
    all() {
      refuseOverLimit("bytes", status.size, "The number of bytes in the file");
      return bytesInMemory(readFileSync(path)).all();
    },
  };
}

async function otherDecoder(encoding: string): Promise<Decode | undefined> {
  const { default: iconv } = await import("iconv-lite");
  return iconv.encodingExists(encoding) ? (bytes) => iconv.decode(bytes, encoding) : undefined;
}

/**
 * Reads delimited text, JSON, a workbook, Parquet, Arrow, or a file of R, SPSS or Stata, compressed or not, from a path
 * or from bytes. The table's `warnings` say what was guessed or left out.
 */
export function readTable(source: string | URL | Uint8Array, options: ReadOptions = {}): Promise<Table> {
  const reading = { options, warnings: [], otherDecoder };
  return source instanceof Uint8Array
    ? readSource("the data", () => bytesInMemory(source), reading)
    : readSource(`"${source}"`, () => bytesOfFile(source), reading);
}
