import { gunzipSync } from "node:zlib";
import { GlmmError, isGlmmError, suggestName, type Table, type Warning } from "@glmm-select/core";
import { type Bytes, bytesInMemory, bytesOfFile, headOf, unreadable } from "./bytes.js";
import { checkOptions, type Format, type ReadOptions, refuseForeignOptions } from "./options.js";
import { readCsv } from "./text/csv.js";
import { toUtf8 } from "./text/encoding.js";

const SIGNATURES: readonly (readonly [string, Format])[] = [
  ["PK\x03\x04", "xlsx"],
  ["PAR1\x15", "parquet"],
  ["ARROW1\0", "arrow"],
  ["\xff\xff\xff\xff", "arrow"],
];
const JSON_START = /^\uFEFF?\s*(?:(?:```|\/\/).*[\r\n]\s*)*(?:\{\s*["}]|\[\s*[[{\]])/;
const MOST_UNZIPPED_BYTES = 2 ** 31 - 1;
const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

function startsWith(bytes: Bytes, signature: string): boolean {
  return headOf(bytes).toString("latin1", 0, signature.length) === signature;
}

// Each format's library is loaded only for a file that needs it.
async function readBytes(given: Bytes, options: ReadOptions): Promise<Table> {
  const isZipped = startsWith(given, "\x1f\x8b");
  const bytes = isZipped ? bytesInMemory(gunzipSync(given.all(), { maxOutputLength: MOST_UNZIPPED_BYTES })) : given;
  if (startsWith(bytes, "\xd0\xcf\x11\xe0")) {
    throw unreadable("This is an old .xls workbook, or one with a password.", "Save it as plain xlsx or as CSV.");
  }
  const format = options.format ?? SIGNATURES.find(([signature]) => startsWith(bytes, signature))?.[1];
  if (format) refuseForeignOptions(options, format);
  if (format === "xlsx") return (await import("./formats/xlsx.js")).readXlsx(bytes.all(), options);
  if (format === "parquet") return (await import("./formats/parquet.js")).readParquet(bytes.all(), options);
  if (format === "arrow") return (await import("./formats/arrow.js")).readArrow(bytes.all(), options);

  const warnings: Warning[] = [];
  const text = await toUtf8(bytes, options.encoding, warnings);
  const isJson = format ? format === "json" : JSON_START.test(headOf(text).toString("utf8", 0, 1000));
  refuseForeignOptions(options, isJson ? "json" : "csv");
  if (!isJson) return readCsv(text, options, warnings);
  return (await import("./formats/json.js")).readJson(text.all().toString(), options, warnings);
}

/**
 * Reads delimited text, xlsx, Parquet, Arrow, JSON or JSON Lines, gzipped or not, from a path or from bytes.
 * The table's `warnings` say what was guessed or left out.
 */
export async function readTable(source: string | URL | Uint8Array, options: ReadOptions = {}): Promise<Table> {
  checkOptions(options);
  try {
    const table = await readBytes(source instanceof Uint8Array ? bytesInMemory(source) : bytesOfFile(source), options);
    const unknown = options.text?.find((name) => !table.has(name));
    if (unknown === undefined) return table;
    throw new GlmmError("unknown-column", `The data has no column "${unknown}".`, suggestName(unknown, table.names));
  } catch (error) {
    if (isGlmmError(error) || !(error instanceof Error)) throw error;
    const cause = SYSTEM_CAUSES[String(Reflect.get(error, "code"))];
    const subject = source instanceof Uint8Array ? "the data" : `"${source}"`;
    const hint = cause ? "Check the path." : "Check that the file is whole, or export it again.";
    throw unreadable(`Cannot read ${subject}: ${cause ?? error.message.slice(0, 200).replace(/\.$/, "")}.`, hint);
  }
}
