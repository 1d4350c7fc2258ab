import type { Table } from "@glmm-select/core";
import { CompressionType, getCompressionCodec, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import lz4 from "lz4js";
import { damaged, latin1 } from "../bytes.js";
import type { Reading } from "../reading.js";
import { typedTable } from "./typed.js";

/** Feather files are compressed by default, and Flechette brings no codecs. It keeps them in one registry. */
function registerCodecs(): void {
  const encode = (): never => {
    throw new Error("This Arrow codec only reads. Register one that writes with setCompressionCodec.");
  };
  const decoders = [
    [CompressionType.LZ4_FRAME, (bytes: Uint8Array, size?: number) => Uint8Array.from(lz4.decompress(bytes, size))],
    [CompressionType.ZSTD, (bytes: Uint8Array) => decompressZstd(bytes).slice()],
  ] as const;
  for (const [type, decode] of decoders) if (!getCompressionCodec(type)) setCompressionCodec(type, { decode, encode });
}

function parse(bytes: Uint8Array): ReturnType<typeof tableFromIPC> {
  const isFile = latin1(bytes.subarray(0, 6)) === "ARROW1";
  // A stream ends in a message of no length. Without that mark, one cut between two batches would pass for whole.
  const isWhole = isFile ? latin1(bytes.subarray(-6)) === "ARROW1" : bytes.subarray(-4).every((byte) => byte === 0);
  if (!isWhole) throw damaged("Arrow", "is cut short");
  try {
    // The copy starts on a boundary that typed arrays can view.
    return tableFromIPC(new Uint8Array(bytes), { useBigInt: true });
  } catch (error) {
    throw damaged("Arrow", `is cut short or damaged (${String(Object(error).message).slice(0, 100)})`);
  }
}

export function readArrow(bytes: Uint8Array, reading: Reading): Table {
  registerCodecs();
  return typedTable(parse(bytes), reading);
}
