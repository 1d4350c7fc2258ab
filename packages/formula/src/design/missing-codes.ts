import { type Column, extentOf, extentWithout, type Warning, warning } from "@glmm-select/core";

/** -9, -99, 99, 998, -888, 9999, 999.9 and their like. */
const CODE = /^(?:-[789]|-?(?:9+[6-9]|8{2,}|7{2,}|9{2,}\.9+)|-6{3,})$/;

const isCode = (value: number): boolean => CODE.test(String(value));

/** Values that surveys use for "no answer", where they lie far from all the others. */
export function missingCodes(name: string, column: Column): Warning[] {
  if (column.kind !== "numeric" || column.labels) return [];
  const codes: number[] = [];
  let [least, most] = extentOf(column.values);
  // Several codes, such as 98 and 99, may lie side by side.
  while (codes.length < 6 && [least, most].some(isCode)) {
    codes.push(isCode(least) ? least : most);
    [least, most] = extentWithout(column.values, codes);
  }
  const spread = most - least;
  const isApart = (code: number): boolean =>
    code - most > 2 * spread ||
    least - code > 2 * spread ||
    (code < 0 && least >= 0 && (code < -9 || least - code > spread / 10));
  const found = spread > 0 ? codes.filter(isApart) : [];
  if (found.length === 0) return [];
  const message = `"${name}" holds ${found.join(" and ")}, far from its other values (${least} to ${most}), and these rows are fitted as they stand. If that is a code for a missing value, give --missing=${found[0]}.`;
  return [warning("missing-code", message)];
}
