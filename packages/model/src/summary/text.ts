/** Four significant digits, without an exponent unless the number is tiny or huge. @internal */
export function formatNumber(value: number | null): string {
  if (value === null) return "-";
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e9) return value.toExponential(2);
  return size >= 1000 ? value.toFixed(0) : value.toPrecision(4);
}

/** Lines of aligned cells. The first `labels` columns are set to the left, and the rest to the right. @internal */
export function formatTable(rows: readonly (readonly string[])[], labels = 1): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [j, cell] of row.entries()) widths[j] = Math.max(widths[j] ?? 0, cell.length);
  return rows.map((row) =>
    `  ${row.map((cell, j) => (j < labels ? cell.padEnd(widths[j]) : cell.padStart(widths[j]))).join("  ")}`.trimEnd(),
  );
}

/** One part of a summary, which text and HTML only render. @internal */
export interface Section {
  /** What it is about, by which a page arranges it. */
  readonly topic?: "heading" | "coefficients" | "variation" | "selection";
  readonly title?: string;
  /** Sentences above the table. */
  readonly lead?: readonly string[];
  /** Its first `labels` columns are text, and the rest numbers. */
  readonly table?: {
    readonly header: readonly string[];
    readonly rows: readonly (readonly string[])[];
    readonly labels: number;
  };
  /** Sentences below it. */
  readonly notes?: readonly string[];
}

/** The sections as lines of text, each after a blank one. @internal */
export function sectionLines(sections: readonly Section[]): string[] {
  return sections.flatMap(({ title, lead = [], table, notes = [] }) => [
    "",
    ...(title ? [title] : []),
    ...lead,
    ...(table ? formatTable([table.header, ...table.rows], table.labels) : []),
    ...notes,
  ]);
}
