import { type UnzipFileInfo, unzipSync } from "fflate";
import { crc32, damaged, unreadable } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";
import { choosePart, type Reading } from "../reading.js";

const WORKBOOK_PART = /^xl\/workbook\.|^content\.xml$/i;
const DOCUMENTS = [
  [/^word\//, "a Word document"],
  [/^ppt\//, "a PowerPoint presentation"],
  [/^Index\/.*\.iwa$/, "an Apple Numbers document"],
  [/^xdata\.json$/, "a jamovi file"],
  [/\.npy$/, "an archive of NumPy arrays"],
] as const;
/** Folders, and what macOS and Windows add to one. */
const CLUTTER = /\/$|(?:^|\/)(?:\.|__MACOSX\/|Thumbs\.db$|desktop\.ini$)/;
const DATA = /\.(?:csv|tsv|txt|dat|json|jsonl|xls[xmb]?|ods|parquet|arrow|feather|rds|rda|rdata|z?sav|dta)(?:\.\w+)?$/i;
const NOTES = /(?:^|\/)(?:read_?me|licen[cs]e|codebook|manifest)[^/]*$/i;
const [DIRECTORY_ENTRY, ENTRY_BYTES] = [0x02014b50, 46];

function listFiles(bytes: Uint8Array): UnzipFileInfo[] {
  const files: UnzipFileInfo[] = [];
  const filter = (file: UnzipFileInfo): boolean => {
    if (files.push(file) * ENTRY_BYTES > bytes.length) throw new RangeError("The directory outgrows the archive.");
    return false;
  };
  try {
    unzipSync(bytes, { filter });
  } catch {
    throw damaged("zip or workbook", "is cut short or damaged");
  }
  return files;
}

/** fflate neither checks nor reports an entry's checksum and its flag of encryption, so the directory is searched. */
function hasEntry(bytes: Uint8Array, matches: (flags: number, checksum: number) => boolean): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = bytes.length - ENTRY_BYTES; at >= 0; at--) {
    const isEntry = view.getUint32(at, true) === DIRECTORY_ENTRY;
    if (isEntry && matches(view.getUint16(at + 8, true), view.getInt32(at + 16, true))) return true;
  }
  return false;
}

function extract(bytes: Uint8Array, { name, originalSize }: UnzipFileInfo): Uint8Array {
  refuseOverLimit("bytes", originalSize, `The number of bytes that "${name}" unpacks to`);
  try {
    const [content] = Object.values(unzipSync(bytes, { filter: (file) => file.name === name }));
    const wanted = crc32(content);
    if (hasEntry(bytes, (_, checksum) => checksum === wanted)) return content;
  } catch {
    // The cause is told below.
  }
  if (hasEntry(bytes, (flags) => flags % 2 === 1)) throw unreadable("The zip file has a password.", "Unpack it first.");
  throw damaged("zip or workbook", `is damaged, or packed by a rare method: "${name}" fails its checksum`);
}

/** The data file in an archive, and whether the option `sheet` chose it. Null if the archive is a workbook. */
export function unzip(bytes: Uint8Array, reading: Reading): { content: Uint8Array; usesSheet: boolean } | null {
  const all = listFiles(bytes);
  const has = (pattern: RegExp): boolean => all.some(({ name }) => pattern.test(name));
  const document = DOCUMENTS.find(([pattern]) => has(pattern));
  if (document) throw unreadable(`This is ${document[1]}, which cannot be read.`, "Export the table as CSV.");
  if (has(WORKBOOK_PART)) {
    const size = all.reduce((total, { originalSize }) => total + originalSize, 0);
    refuseOverLimit("textBytes", size, "The number of bytes that the workbook unpacks to");
    // SheetJS would read a damaged sheet as far as it could.
    for (const file of all) if (/sheet\d*\.|sharedStrings|^content/i.test(file.name)) extract(bytes, file);
    return null;
  }
  const files = all.filter(({ name }) => !CLUTTER.test(name));
  if (files.length === 0) throw unreadable("The zip file holds no files.", "Check the export.");
  const tables = files.filter(({ name }) => DATA.test(name) && !NOTES.test(name));
  const likely = tables.length > 0 ? tables : files;
  const usesSheet = likely.length > 1 || files.some(({ name }) => name === reading.options.sheet);
  return { content: extract(bytes, usesSheet ? choosePart("file", files, likely, reading) : likely[0]), usesSheet };
}
