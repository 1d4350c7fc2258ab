import { type Column, columnOfCells, type FactorColumn, type Table } from "@glmm-select/core";
import { type Cell, toTable } from "@glmm-select/formula";
import { tableFromIPC } from "@uwdata/flechette";
import type { ColumnMetaData, Compressors, FileMetaData } from "hyparquet";
import { decompressPage } from "hyparquet/src/datapage.js";
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet/src/index.js";
import { readPlain } from "hyparquet/src/plain.js";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { compressors } from "hyparquet-compressors";
import { bytesOfLatin1, crc32, damaged, latin1, utf8 } from "../bytes.js";
import { refuseOverLimit } from "../limits.js";
import type { Reading } from "../reading.js";
import { tableOfColumns } from "./typed.js";

const DICTIONARY_PAGE = 2;

/** A page of nothing but missing values unpacks to no bytes, which some of the decoders refuse. */
const CODECS: Compressors = Object.fromEntries(
  Object.entries(compressors).map(([codec, decode]) => [
    codec,
    (bytes: Uint8Array, size: number) => (size === 0 ? new Uint8Array(0) : decode(bytes, size)),
  ]),
);

interface Page {
  readonly content: Uint8Array;
  readonly size: number;
  readonly checksum: number | undefined;
  /** The number of entries, if it is a dictionary. */
  readonly entries: number | undefined;
}

/** hyparquet neither checks the checksum of a page nor hands out a dictionary. */
function* pagesOf(file: ArrayBuffer, chunk: ColumnMetaData): Generator<Page> {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const reader = { view: new DataView(file, start, Number(chunk.total_compressed_size)), offset: 0 };
  while (reader.offset < reader.view.byteLength - 1) {
    const header = deserializeTCompactProtocol(reader);
    const { field_1: type, field_2: size, field_3: stored, field_4: checksum, field_7: dictionary } = header;
    if (!(stored >= 0 && size >= 0)) throw damaged("Parquet", "is damaged: a page has no size");
    const content = new Uint8Array(file, start + reader.offset, stored);
    reader.offset += stored;
    yield { content, size, checksum, entries: type === DICTIONARY_PAGE ? dictionary?.field_1 : undefined };
  }
}

function chunksOf({ row_groups: groups }: FileMetaData): ColumnMetaData[] {
  return groups.flatMap(({ columns }) => columns.flatMap(({ meta_data: chunk }) => chunk ?? []));
}

/** The columns that Arrow's writers mark as ordered dictionaries. */
function orderedColumns({ key_value_metadata: entries }: FileMetaData): string[] {
  const encoded = entries?.find(({ key }) => key === "ARROW:schema")?.value;
  try {
    const { fields } = tableFromIPC(bytesOfLatin1(atob(encoded ?? ""))).schema;
    return fields.flatMap(({ name, type }) => ("ordered" in type && type.ordered ? name : []));
  } catch {
    // The schema is an extra, which may hold types that Flechette lacks.
    return [];
  }
}

/** An ordered factor's levels, from the dictionaries of its chunks. */
function inStoredOrder(column: FactorColumn, file: ArrayBuffer, chunks: readonly ColumnMetaData[]): FactorColumn {
  const stored = chunks.flatMap((chunk) => {
    const [first] = pagesOf(file, chunk);
    if (!first?.entries || chunk.type !== "BYTE_ARRAY") return [];
    const page = decompressPage(first.content, first.size, chunk.codec, CODECS);
    const reader = { view: new DataView(page.buffer, page.byteOffset, page.length), offset: 0 };
    return Array.from(readPlain(reader, chunk.type, first.entries, undefined) as Uint8Array[], (text) => utf8(text));
  });
  const levels = [...new Set([...stored, ...column.levels])];
  const positions = new Map(levels.map((level, position) => [level, position]));
  const codes = column.codes.map((code) => positions.get(column.levels[code]) ?? -1);
  return { kind: "factor", codes, levels, isDeclared: true };
}

export async function readParquet(bytes: Uint8Array, reading: Reading): Promise<Table> {
  if (latin1(bytes.subarray(-4)) !== "PAR1") throw damaged("Parquet", "is cut short");
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const [rowCount, chunks] = [Number(metadata.num_rows), chunksOf(metadata)];
  refuseOverLimit("cells", rowCount * names.length, "The number of cells");
  for (const chunk of chunks) {
    for (const { content, checksum } of pagesOf(file, chunk)) {
      if (checksum === undefined || (checksum | 0) === crc32(content)) continue;
      throw damaged("Parquet", `is damaged: a page of "${chunk.path_in_schema[0]}" fails its checksum`);
    }
  }
  // Columns that share a name are refused when they are used, so neither is read.
  const wanted = names.filter((name) => names.indexOf(name) === names.lastIndexOf(name));
  const cells = new Map(wanted.map((name) => [name, new Array<Cell>(rowCount)]));
  await parquetRead({
    file,
    metadata,
    compressors: CODECS,
    ...(wanted.length < names.length && { columns: wanted }),
    onChunk({ columnName, columnData, rowStart }) {
      const own = cells.get(columnName) ?? [];
      for (let i = 0; i < columnData.length; i++) own[rowStart + i] = columnData[i];
    },
  });
  const ordered = orderedColumns(metadata);
  const columnAt = (j: number): Column => {
    const name = names[j];
    const own = cells.get(name) ?? [];
    if (!ordered.includes(name)) return toTable({ [name]: own }).column(name);
    const column = columnOfCells(name, own);
    const ownChunks = chunks.filter(({ path_in_schema: [first] }) => first === name);
    return column.kind === "factor" ? inStoredOrder(column, file, ownChunks) : column;
  };
  return tableOfColumns(names, rowCount, columnAt, reading);
}
