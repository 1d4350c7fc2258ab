import { type Bytes, bytesInMemory, bytesOfLatin1, headOf, latin1, unreadable, utf8 } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";
import type { Reading } from "../reading.js";
import { findDecoder, strictDecoder, UNDECODED, WESTERN, warnOfGuess, western } from "./decoders.js";

const MARKS = [
  ["\xff\xfe\0\0", "utf-32le"],
  ["\0\0\xfe\xff", "utf-32be"],
  ["\xff\xfe", "utf-16le"],
  ["\xfe\xff", "utf-16be"],
];

function isAscii(chunk: Uint8Array): boolean {
  const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
  const { length } = chunk;
  let bits = 0;
  let at = 0;
  for (; at + 4 <= length; at += 4) bits |= view.getInt32(at, true);
  for (; at < length; at++) bits |= chunk[at];
  return (bits & 0x80808080) === 0;
}

function isAllUtf8(bytes: Bytes): boolean {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let mayBeWithinCharacter = false;
  for (const chunk of bytes.chunks()) {
    const isPlain = isAscii(chunk);
    try {
      if (!isPlain || mayBeWithinCharacter) decoder.decode(chunk, { stream: true });
    } catch {
      return false;
    }
    mayBeWithinCharacter = !isPlain;
  }
  try {
    decoder.decode();
    return true;
  } catch {
    return false;
  }
}

function markedEncoding(head: Uint8Array): string | undefined {
  return MARKS.find(([mark]) => latin1(head.subarray(0, mark.length)) === mark)?.[1];
}

/** From the zero that UTF-16 puts beside every ASCII character. */
function wideEncoding(head: Uint8Array): string | undefined {
  const [even, odd] = [0, 1].map((side) => head.filter((byte, i) => byte === 0 && i % 2 === side).length);
  if (Math.max(even, odd) > Math.max(head.length / 4, 20 * Math.min(even, odd)))
    return odd > even ? "utf-16le" : "utf-16be";
  const controls = head.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  if (controls <= 2 + head.length / 25) return undefined;
  throw unreadable("The file is not text, and not in any format that can be read.", "Export the table as CSV.");
}

/** Western text has accents here and there, and other scripts have runs of high bytes. */
async function guessEncoding(foreignLines: readonly string[]): Promise<string> {
  const words = foreignLines.slice(0, 2000).flatMap((line) => line.match(/[\x80-\xff][\x40-\xff ]*/g) ?? []);
  if (words.filter((word) => /[\x80-\xff]{3}/.test(word)).length <= words.length / 4) return WESTERN;
  const { analyse } = await import("chardet");
  const best = analyse(bytesOfLatin1(words.join(" "))).find(({ name }) => !name.startsWith("UTF"));
  return !best || best.name === "ISO-8859-1" ? WESTERN : best.name;
}

const encode = (text: string): Bytes => bytesInMemory(new TextEncoder().encode(text));

/** The same text in UTF-8. A guess at its encoding is added to the warnings. */
export async function toUtf8(bytes: Bytes, reading: Reading): Promise<Bytes> {
  const head = headOf(bytes).subarray(0, 4096);
  const given = reading.options.encoding;
  // "utf-16" leaves the order of the bytes to the file.
  const isOpen = given === undefined || /^utf-?(?:16|32)$/i.test(given);
  const known = isOpen ? (markedEncoding(head) ?? wideEncoding(head) ?? given) : given;
  const isNative = known === undefined || /^utf-?8$/i.test(known);
  if (isNative && isAllUtf8(bytes)) return bytes;
  if (isNative && given) throw unreadable("The file is not valid UTF-8.", "Name another --encoding, or none.");
  refuseOverLimit("textBytes", bytes.size, "The number of bytes in a file that is not UTF-8");
  if (known !== undefined) return encode((await strictDecoder(known, reading))(bytes.all()));

  const whole = latin1(bytes.all());
  const isForeign = (run: string): boolean => /[\x80-\xff]/.test(run) && !isAllUtf8(bytesInMemory(bytesOfLatin1(run)));
  const lines = whole.match(/^.*[\x80-\xff].*$/gm) ?? [];
  const guess = await guessEncoding(lines.slice(0, 20_000).filter(isForeign));
  const other = guess === WESTERN ? undefined : await findDecoder(guess, reading);
  const encoding = other ? guess : WESTERN;
  warnOfGuess(encoding, reading);
  // Western text goes word by word, since a UTF-8 file may have had a few cells pasted in.
  const mended = new Map<string, string>();
  const mend = (run: string): string => {
    const word = mended.get(run) ?? (isForeign(run) ? western : utf8)(bytesOfLatin1(run));
    mended.set(run, word);
    return word;
  };
  const text = other ? other(bytes.all()) : whole.replace(/[\x80-\xff]+/g, mend);
  if (!text.includes(UNDECODED)) return encode(text);
  throw unreadable(`The file is neither UTF-8 nor ${encoding}.`, "Name its --encoding, or save it as UTF-8.");
}
