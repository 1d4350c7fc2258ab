import { GlmmError } from "@glmm-select/core";

/** Past one of these a file is refused, before the memory is taken where the file declares its size. */
const LIMITS = {
  /** Bytes after unpacking, and bytes of any file that is held whole. */
  bytes: 2 ** 31 - 1,
  /** Bytes that must fit in one string. */
  textBytes: 2 ** 29 - 24,
  /** Rows times columns. */
  cells: 250_000_000,
  /** Archives within archives. */
  wrappers: 4,
  /** R objects within one another. */
  nesting: 500,
} as const;

export function refuseOverLimit(limit: keyof typeof LIMITS, amount: number, subject: string): void {
  if (amount <= LIMITS[limit]) return;
  const cause = `${subject} exceeds the limit of ${LIMITS[limit].toLocaleString("en-US")}.`;
  throw new GlmmError("too-large", cause, "Save the table alone as plain CSV in UTF-8, which is read as a stream.");
}
