import { isAscii, isUtf8 } from "node:buffer";
import { type Warning, warning } from "@glmm-select/core";
import { type Bytes, bytesInMemory, headOf, unreadable } from "../bytes.js";
import { refuseOption } from "../options.js";

const WESTERN = "windows-1252";
const MARKS = [
  ["\xff\xfe\0\0", "utf-32le"],
  ["\0\0\xfe\xff", "utf-32be"],
  ["\xff\xfe", "utf-16le"],
  ["\xfe\xff", "utf-16be"],
];

function isAllUtf8(bytes: Bytes): boolean {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  let mayBeWithinCharacter = false;
  try {
    for (const chunk of bytes.chunks()) {
      const isPlain = isAscii(chunk);
      if (!isPlain || mayBeWithinCharacter) decoder.decode(chunk, { stream: true });
      mayBeWithinCharacter = !isPlain;
    }
    decoder.decode();
    return true;
  } catch {
    return false;
  }
}

/** From the byte-order mark, or else from the zero that UTF-16 puts beside every ASCII character. */
function wideEncoding(head: Buffer): string | undefined {
  const marked = MARKS.find(([mark]) => head.toString("latin1", 0, mark.length) === mark);
  if (marked) return marked[1];
  const [even, odd] = [0, 1].map((side) => head.filter((byte, i) => byte === 0 && i % 2 === side).length);
  if (Math.max(even, odd) > Math.max(head.length / 4, 20 * Math.min(even, odd)))
    return odd > even ? "utf-16le" : "utf-16be";
  const controls = head.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  if (controls <= 2 + head.length / 25) return undefined;
  throw unreadable("The file is not text, xlsx, Parquet or Arrow.", "Export the table as CSV.");
}

/** Western text has accents here and there, and other scripts have runs of high bytes. */
async function guessEncoding(foreignLines: readonly string[]): Promise<string> {
  const words = foreignLines.slice(0, 2000).flatMap((line) => line.match(/[\x80-\xff][\x40-\xff ]*/g) ?? []);
  if (words.filter((word) => /[\x80-\xff]{3}/.test(word)).length <= words.length / 4) return WESTERN;
  const { analyse } = await import("chardet");
  const best = analyse(Buffer.from(words.join(" "), "latin1")).find(({ name }) => !name.startsWith("UTF"));
  return !best || best.name === "ISO-8859-1" ? WESTERN : best.name;
}

/** The same text in UTF-8. A guess at its encoding is added to `warnings`. */
export async function toUtf8(bytes: Bytes, given: string | undefined, warnings: Warning[]): Promise<Bytes> {
  const known = given ?? wideEncoding(headOf(bytes).subarray(0, 4096));
  const isNative = known === undefined || /^utf-?8$/i.test(known);
  if (isNative && isAllUtf8(bytes)) return bytes;
  if (isNative && given) throw unreadable("The file is not valid UTF-8.", "Name another --encoding, or none.");
  // Node's own decoder for windows-1252 loses the euro sign and curly quotes.
  const { default: iconv } = await import("iconv-lite");
  if (known !== undefined) {
    if (!iconv.encodingExists(known)) refuseOption("encoding", known, 'Give a name such as "windows-1252".');
    return bytesInMemory(Buffer.from(iconv.decode(bytes.all(), known)));
  }

  const lines = bytes
    .all()
    .toString("latin1")
    .split(/(?<=[\r\n])/);
  const isForeign = (line: string): boolean => /[\x80-\xff]/.test(line) && !isUtf8(Buffer.from(line, "latin1"));
  const guess = await guessEncoding(lines.filter(isForeign));
  const encoding = iconv.encodingExists(guess) ? guess : WESTERN;
  const message = `The file is not UTF-8, and was read as ${encoding}. If its text looks wrong, name the --encoding.`;
  warnings.push(warning("guessed-encoding", message));
  // Western text goes word by word, since a UTF-8 file may have had a few cells pasted in.
  const decode = (content: Buffer): Buffer => {
    const text = iconv.decode(content, encoding);
    if (!text.includes("\uFFFD")) return Buffer.from(text);
    throw unreadable(`The file is neither UTF-8 nor ${encoding}.`, "Name its --encoding, or save it as UTF-8.");
  };
  if (encoding !== WESTERN) return bytesInMemory(decode(bytes.all()));
  const mend = (run: string): string => (isForeign(run) ? decode(Buffer.from(run, "latin1")).toString("latin1") : run);
  return bytesInMemory(Buffer.from(lines.join("").replace(/[\x80-\xff]+/g, mend), "latin1"));
}
