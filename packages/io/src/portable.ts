// The entry point that needs nothing of Node.
import { GlmmError, type Table } from "@glmm-select/core";
import { bytesInMemory } from "./bytes.js";
import type { ReadOptions } from "./options.js";
import { readSource } from "./read.js";

export { READ_OPTIONS, type ReadOptions } from "./options.js";

/** Reads a file's content in any format that the Node entry point reads. A browser's `File` is a `Blob`. */
export async function readTable(source: Uint8Array | ArrayBuffer | Blob, options: ReadOptions = {}): Promise<Table> {
  const content = source instanceof Blob ? await source.arrayBuffer() : source;
  const bytes = content instanceof ArrayBuffer ? new Uint8Array(content) : content;
  if (!ArrayBuffer.isView(bytes)) {
    throw new GlmmError("invalid-data", "The source is not bytes.", "Pass a Uint8Array, an ArrayBuffer or a Blob.");
  }
  return readSource("the data", () => bytesInMemory(bytes), { options, warnings: [] });
}
