// From bytes to a table: unpack, identify, and hand over to the format's reader.
import { checkOptions, GlmmError, isGlmmError, suggestName, type Table } from "@glmm-select/core";
import { COMPRESSIONS } from "./archives/compression.js";
import { type Bytes, bytesInMemory, headOf, unreadable, utf8 } from "./bytes.js";
import { findSigned, identify, signatureOf } from "./identify.js";
import { refuseOverLimit } from "./limits.js";
import { type Format, READ_OPTIONS, type ReadOptions, refuseForeignOptions } from "./options.js";
import type { Reading } from "./reading.js";
import { readCsv } from "./text/csv.js";
import { toUtf8 } from "./text/encoding.js";

interface Reader {
  /** The options that it honours, besides those that every format does. */
  readonly options: readonly (keyof ReadOptions)[];
  /** Whether it takes UTF-8, rather than the bytes as they are. */
  readonly isText?: boolean;
  read(bytes: Bytes, reading: Reading): Promise<Table>;
}

// Each reader, with its libraries, is loaded only for a file that needs it.
const workbook: Reader = {
  options: ["decimal", "skip", "rows", "sheet"],
  read: async (bytes, reading) => (await import("./formats/workbook.js")).readWorkbook(bytes.all(), reading),
};
const r: Reader = {
  options: ["encoding", "sheet"],
  read: async (bytes, reading) => (await import("./formats/r/frame.js")).readR(bytes.all(), reading),
};
const READERS: Readonly<Record<Format, Reader>> = {
  csv: {
    options: ["encoding", "delimiter", "decimal", "skip", "rows"],
    isText: true,
    read: async (bytes, reading) => readCsv(bytes, reading),
  },
  json: {
    options: ["encoding", "decimal"],
    isText: true,
    read: async (bytes, reading) => (await import("./formats/json.js")).readJson(bytes, reading),
  },
  xlsx: workbook,
  xls: workbook,
  ods: workbook,
  parquet: {
    options: [],
    read: async (bytes, reading) => (await import("./formats/parquet.js")).readParquet(bytes.all(), reading),
  },
  arrow: {
    options: [],
    read: async (bytes, reading) => (await import("./formats/arrow.js")).readArrow(bytes.all(), reading),
  },
  rds: r,
  rdata: r,
  sav: {
    options: ["encoding"],
    read: async (bytes, reading) => (await import("./formats/spss/cases.js")).readSpss(bytes.all(), reading),
  },
  dta: {
    options: ["encoding"],
    read: async (bytes, reading) => (await import("./formats/stata.js")).readStata(bytes.all(), reading),
  },
};

const JSON_START = /^\uFEFF?\s*(?:(?:```|\/\/).*[\r\n]\s*)*(?:\{\s*["}]|\[\s*[[{\]])/;
const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

async function readUnpacked(bytes: Bytes, reading: Reading): Promise<Table> {
  const known = reading.options.format ?? identify(bytes);
  const content = known && !READERS[known].isText ? bytes : await toUtf8(bytes, reading);
  const format = known ?? (JSON_START.test(utf8(headOf(content).subarray(0, 1000))) ? "json" : "csv");
  refuseForeignOptions(reading.options, format, READERS[format].options);
  return READERS[format].read(content, reading);
}

async function readPacked(bytes: Bytes, reading: Reading, depth = 0): Promise<Table> {
  refuseOverLimit("wrappers", depth, "The number of archives within one another");
  const signature = signatureOf(bytes);
  const decompress = findSigned(signature, COMPRESSIONS);
  if (decompress) return readPacked(bytesInMemory(await decompress(bytes.all())), reading, depth + 1);
  const isZip = ["PK\x03\x04", "PK\x05\x06"].some((start) => signature.startsWith(start));
  const member = isZip && (await import("./archives/zip.js")).unzip(bytes.all(), reading);
  if (!member) return readUnpacked(bytes, reading);
  const options = member.usesSheet ? { ...reading.options, sheet: undefined } : reading.options;
  return readPacked(bytesInMemory(member.content), { ...reading, options }, depth + 1);
}

/** What both entry points do. `subject` names the source in a message. */
export async function readSource(subject: string, open: () => Bytes, reading: Reading): Promise<Table> {
  checkOptions("readTable", reading.options, READ_OPTIONS);
  try {
    const table = await readPacked(open(), reading);
    const unknown = reading.options.text?.find((name) => !table.has(name));
    if (unknown === undefined) return table;
    throw new GlmmError("unknown-column", `The data has no column "${unknown}".`, suggestName(unknown, table.names));
  } catch (error) {
    if (isGlmmError(error)) throw error;
    const { code = "", message = String(error) } = Object(error) as { code?: string; message?: string };
    const cause = SYSTEM_CAUSES[code];
    const hint = cause ? "Check the path." : "Check that the file is whole, or export it again.";
    throw unreadable(`Cannot read ${subject}: ${cause ?? message.slice(0, 200).replace(/\.$/, "")}.`, hint);
  }
}
