/** A table as plain columns, with null for missing. */
export function cellsOf(table) {
  const cells = ({ kind, codes, levels, values }) =>
    kind === "factor"
      ? Array.from(codes, (code) => levels[code] ?? null)
      : Array.from(values, (value) => (Number.isNaN(value) ? null : kind === "logical" ? value === 1 : value));
  return Object.fromEntries(table.names.map((name) => [name, cells(table.column(name))]));
}
