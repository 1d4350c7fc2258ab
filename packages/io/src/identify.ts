// What a file is, from its first bytes.
import { type Bytes, headOf, latin1, unreadable } from "./bytes.js";
import type { Format } from "./options.js";

/** The start of the content, with a character for each byte. */
export function signatureOf(bytes: Bytes): string {
  return latin1(headOf(bytes).subarray(0, 1024));
}

/** Patterns are text, since a regular expression literal should hold no control characters. */
export function findSigned<T>(signature: string, table: readonly (readonly [string, T])[]): T | undefined {
  return table.find(([pattern]) => new RegExp(`^(?:${pattern})`, "s").test(signature))?.[1];
}

const READABLE: readonly (readonly [string, Format])[] = [
  ["PK\x03\x04.{26}mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "ods"],
  ["PK\x03\x04", "xlsx"],
  ["\xd0\xcf\x11\xe0|(?:\xef\xbb\xbf)?<\\?xml.*urn:schemas-microsoft-com:office:spreadsheet", "xls"],
  ["PAR1\x15", "parquet"],
  ["ARROW1\0|\xff\xff\xff\xff", "arrow"],
  ["RD[XBA][23]\r?\n", "rdata"],
  ["X\n\0\0\0|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\\d{6}\r?\n\\d{6}\r?\n", "rds"],
  ["\\$FL[23]@", "sav"],
  ["<stata_dta>|[\x66-\x73][\x01\x02]\x01", "dta"],
];

const EXPORT = "Export the table as CSV.";
const FROM_SAS = "Export the table as CSV, or convert it with R's haven package.";
const UNPACK = "Unpack it, or pack the table as zip or gzip.";

const UNREADABLE: readonly (readonly [string, readonly [what: string, hint: string]])[] = [
  ["\0{12}\xc2\xea\x81", ["a SAS file", FROM_SAS]],
  ["HEADER RECORD\\*{7}LIB|\\*\\*COMPRESSED\\*\\*", ["a SAS transport file", FROM_SAS]],
  [".{40}ASCII SPSS PORT FILE", ["an SPSS portable file", "Save it as .sav."]],
  ["\x1c\0{7}ENCRYPTED", ["an SPSS file with a password", "Save it without one."]],
  ["SQLite format 3\0", ["an SQLite database", EXPORT]],
  [".{8}DUCK.\0", ["a DuckDB database", "Export the table as Parquet."]],
  ["\0\x01\0\0Standard (?:Jet|ACE) DB", ["an Access database", EXPORT]],
  ["MATLAB \\d\\.\\d MAT-file", ["a MATLAB file", EXPORT]],
  ["\x89HDF\r\n", ["an HDF5 file", EXPORT]],
  ["CDF[\x01\x02\x05]", ["a NetCDF file", EXPORT]],
  ["\x93NUMPY", ["a NumPy array", EXPORT]],
  ["\x80[\x02-\x05]", ["a Python pickle", "Save the table with to_parquet or to_csv."]],
  ["\x0b\x0e\x0a[\x0c\xc1]", ["a file of R's qs package", "Save the table with saveRDS."]],
  ["FEA1.*\0", ["a file of Feather 1", "Write it again as Feather 2."]],
  ["Obj\x01", ["an Avro file", "Export the table as Parquet."]],
  ["ORC.*\0", ["an ORC file", "Export the table as Parquet."]],
  ["PARE.*\0", ["an encrypted Parquet file", "Write it again without encryption."]],
  ["\xff\xff\0\0[\x03-\x09]\0\0\0", ["a JMP table", EXPORT]],
  ["7z\xbc\xaf", ["a 7-Zip archive", UNPACK]],
  ["Rar!\x1a", ["a RAR archive", UNPACK]],
  [".{257}ustar[\0 ]", ["a tar archive", UNPACK]],
  ["%PDF-", ["a PDF document", EXPORT]],
  ["\\{\\\\rtf", ["an RTF document", EXPORT]],
  ["\x89PNG|\xff\xd8\xff|GIF8[79]a", ["an image", EXPORT]],
  [
    "(?:\xef\xbb\xbf)?\\s*<(?:!DOCTYPE html|!doctype html|html|HTML|table)",
    ["a web page", "Download the data itself."],
  ],
  ["(?:\xef\xbb\xbf)?\\s*<\\?xml", ["an XML document", EXPORT]],
  ["version https://git-lfs", ["a Git LFS pointer", "Fetch the data with git lfs pull."]],
];

/** Undefined for text. A known format that has no reader is refused by its name. */
export function identify(bytes: Bytes): Format | undefined {
  const signature = signatureOf(bytes);
  const format = findSigned(signature, READABLE);
  const other = format ? undefined : findSigned(signature, UNREADABLE);
  if (other) throw unreadable(`This is ${other[0]}, which cannot be read.`, other[1]);
  return format;
}
