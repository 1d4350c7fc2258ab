// Compressed streams. Each library is loaded only for a file that needs it.
/// <reference path="./seek-bzip.d.ts" />
import { CHUNK, damaged, joinBytes } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";

export type Decompress = (bytes: Uint8Array) => Promise<Uint8Array>;

/** Gathers unpacked pieces, up to the limit. */
class Output {
  readonly #parts: Uint8Array[] = [];
  #size = 0;

  add(part: Uint8Array): void {
    this.#size += part.length;
    refuseOverLimit("bytes", this.#size, "The number of bytes that the file unpacks to");
    this.#parts.push(part);
  }

  finish(): Uint8Array {
    return joinBytes(this.#parts);
  }
}

function streamOf(bytes: Uint8Array): ReadableStream<Uint8Array<ArrayBuffer>> {
  let at = 0;
  return new ReadableStream({
    pull(controller) {
      if (at >= bytes.length) return controller.close();
      controller.enqueue(bytes.slice(at, at + CHUNK / 16));
      at += CHUNK / 16;
    },
  });
}

async function drain(format: string, stream: ReadableStream<Uint8Array>): Promise<Uint8Array> {
  const [reader, output] = [stream.getReader(), new Output()];
  const next = (): ReturnType<typeof reader.read> =>
    reader.read().catch(() => Promise.reject(damaged(format, "is cut short or damaged")));
  try {
    for (let step = await next(); !step.done; step = await next()) output.add(step.value);
  } finally {
    await reader.cancel().catch(() => {});
  }
  return output.finish();
}

/** The platform's own decoder, which checks the checksum. */
export function inflate(bytes: Uint8Array, format: "gzip" | "deflate" = "gzip"): Promise<Uint8Array> {
  return drain(format, streamOf(bytes).pipeThrough(new DecompressionStream(format)));
}

async function unxz(bytes: Uint8Array): Promise<Uint8Array> {
  // The decoder takes the end of its input for the end of the stream.
  if (String.fromCharCode(...bytes.subarray(-2)) !== "YZ") throw damaged("xz", "is cut short");
  const { default: xz } = await import("xz-decompress");
  return drain("xz", new xz.XzReadableStream(streamOf(bytes)));
}

async function bunzip(bytes: Uint8Array): Promise<Uint8Array> {
  const { default: bzip } = await import("@openpgp/seek-bzip");
  const output = new Output();
  let [at, filled, part] = [0, 0, new Uint8Array(CHUNK)];
  const readByte = (): number => {
    if (at >= bytes.length) throw damaged("bzip2", "is cut short");
    return bytes[at++];
  };
  const read = (into: Uint8Array, offset: number, length: number): number => {
    for (let k = 0; k < length; k++) into[offset + k] = readByte();
    return length;
  };
  const writeByte = (byte: number): void => {
    part[filled++] = byte;
    if (filled < CHUNK) return;
    output.add(part);
    [filled, part] = [0, new Uint8Array(CHUNK)];
  };
  bzip.decode({ readByte, read, eof: () => at >= bytes.length }, { writeByte }, true);
  output.add(part.subarray(0, filled));
  return output.finish();
}

async function unzstd(bytes: Uint8Array): Promise<Uint8Array> {
  const { Decompress: Decoder } = await import("fzstd");
  const output = new Output();
  new Decoder((part) => output.add(part.slice())).push(bytes, true);
  return output.finish();
}

/** By signature. */
export const COMPRESSIONS: readonly (readonly [string, Decompress])[] = [
  ["\x1f\x8b", inflate],
  ["BZh[1-9]1AY&SY", bunzip],
  ["\xfd7zXZ\0", unxz],
  ["\\(\xb5/\xfd", unzstd],
];
