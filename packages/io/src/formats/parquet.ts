import type { Table } from "@glmm-select/core";
import type { Cell } from "@glmm-select/formula";
import { parquetMetadata, parquetRead, parquetSchema } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import type { ReadOptions } from "../options.js";
import { typedTable } from "./typed.js";

export async function readParquet(bytes: Buffer, options: ReadOptions): Promise<Table> {
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const names = parquetSchema(metadata).children.map(({ element }) => element.name);
  const columns = new Map(names.map((name) => [name, new Array<Cell>(Number(metadata.num_rows))]));
  await parquetRead({
    file,
    metadata,
    compressors,
    onChunk({ columnName, columnData, rowStart }) {
      const cells = columns.get(columnName) ?? [];
      for (let i = 0; i < columnData.length; i++) cells[rowStart + i] = columnData[i];
    },
  });
  return typedTable(Object.fromEntries(columns), options);
}
