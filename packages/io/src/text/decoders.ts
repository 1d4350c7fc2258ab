// From an encoding's name to a function that decodes it.
import { refuseValue, warning } from "@glmm-select/core";
import { latin1, unreadable, utf8 } from "../bytes.js";
import type { Decode, Reading } from "../reading.js";

export const WESTERN = "windows-1252";
export const UNDECODED = "\uFFFD";
/** Bytes 128 to 159 of windows-1252, which Node's own decoder turns into control characters. */
const WESTERN_SIGNS = "€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";

export function western(bytes: Uint8Array): string {
  return latin1(bytes).replace(/[\x80-\x9f]/g, (byte) => WESTERN_SIGNS[byte.charCodeAt(0) - 128]);
}

function utf32(bytes: Uint8Array, isLittleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const point = (k: number): number => view.getUint32(4 * k, isLittleEndian);
  return Array.from({ length: bytes.length >> 2 }, (_, k) => String.fromCodePoint(point(k))).join("");
}

/** By name, in lower case and without punctuation. The web's standard reads the first three as windows-1252. */
const OWN = new Map<string, Decode>([
  ["ascii", (bytes) => latin1(bytes).replace(/[\x80-\xff]/g, UNDECODED)],
  ["latin1", latin1],
  ["iso88591", latin1],
  ["windows1252", western],
  ["cp1252", western],
  ["utf8", (bytes) => utf8(bytes)],
  ["utf32le", (bytes) => utf32(bytes, true)],
  ["utf32be", (bytes) => utf32(bytes, false)],
]);

export async function findDecoder(encoding: string, { otherDecoder }: Reading): Promise<Decode | undefined> {
  const own = OWN.get(encoding.toLowerCase().replace(/^us-|[^a-z\d]/g, ""));
  if (own) return own;
  try {
    const decoder = new TextDecoder(encoding);
    return decoder.encoding === WESTERN ? western : (bytes) => decoder.decode(bytes);
  } catch {
    return otherDecoder?.(encoding);
  }
}

/** Refuses an unknown name, and bytes that are not in that encoding, which would make distinct labels equal. */
export async function strictDecoder(encoding: string, reading: Reading): Promise<Decode> {
  const decode = await findDecoder(encoding, reading);
  if (!decode) return refuseValue("encoding", encoding, 'Give a name such as "windows-1252".');
  return (bytes) => {
    const text = decode(bytes);
    if (!text.includes(UNDECODED)) return text;
    throw unreadable(`The file is not valid ${encoding}.`, "Name another --encoding, or none.");
  };
}

export function warnOfGuess(encoding: string, { warnings }: Reading): void {
  if (warnings.some(({ code }) => code === "guessed-encoding")) return;
  const message = `The file is not UTF-8, and was read as ${encoding}. If its text looks wrong, name the --encoding.`;
  warnings.push(warning("guessed-encoding", message));
}

/** For the strings of a binary file: the option, or else what the file `declares`, or else UTF-8 where that fits. */
export async function stringDecoder(declared: string | undefined, reading: Reading): Promise<Decode> {
  if (reading.options.encoding !== undefined) return strictDecoder(reading.options.encoding, reading);
  const decode = (declared && (await findDecoder(declared, reading))) || utf8;
  return (bytes) => {
    const text = decode(bytes);
    // A fixed width may have cut the last character of UTF-8 in two.
    const isCut = text.indexOf(UNDECODED) === text.length - 1 && declared !== undefined && /^utf-?8$/i.test(declared);
    if (isCut || !text.includes(UNDECODED)) return text;
    warnOfGuess(WESTERN, reading);
    return western(bytes);
  };
}
