import { escapeControls } from "./terminal.js";

export type CsvCell = string | number | null;
export type CsvColumn = readonly [name: string, cells: readonly CsvCell[]];

function spell(cell: CsvCell): string {
  if (typeof cell !== "string") return String(cell ?? "NA");
  // A spreadsheet would run text that starts like a formula.
  const isFormula = /^\s*[=+\-@]/.test(cell) && Number.isNaN(Number(cell));
  const text = (isFormula ? "'" : "") + escapeControls(cell);
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function formatCsv(columns: readonly CsvColumn[]): string {
  const rows = columns[0][1].map((_, i) => columns.map(([, cells]) => spell(cells[i])).join());
  return [columns.map(([name]) => spell(name)).join(), ...rows].join("\n");
}
