import type { Table } from "@glmm-select/core";
import { CompressionType, getCompressionCodec, setCompressionCodec, tableFromIPC } from "@uwdata/flechette";
import { decompressZstd } from "hyparquet-compressors";
import lz4 from "lz4js";
import type { ReadOptions } from "../options.js";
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

export function readArrow(bytes: Buffer, options: ReadOptions): Table {
  registerCodecs();
  // The copy starts on a boundary that typed arrays can view.
  return typedTable(tableFromIPC(new Uint8Array(bytes), { useBigInt: true }), options);
}
