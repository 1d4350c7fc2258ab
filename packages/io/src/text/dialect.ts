import { isGlmmError, refuseValue } from "@glmm-select/core";
import type { Bytes } from "../bytes.js";
import type { SampleRow } from "../layout.js";
import type { ReadOptions } from "../options.js";
import { Scanner } from "./scanner.js";

/** The first wins a tie: a comma may be a decimal mark, and the others are seldom within cells. */
const DELIMITERS = ["\t", ";", "|", ","];
const NAMED = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["space", " "],
]);
const SAMPLE_ROWS = 200;
const SAMPLE_CELLS = 100_000;

export interface Dialect {
  readonly delimiter: string;
  /** The first rows, blank ones included. */
  readonly sample: readonly SampleRow[];
  /** A misplaced quote cut the sample short. */
  readonly error?: Error;
}

function sampleWith(bytes: Bytes, delimiter: string, skip: number): Dialect {
  const scanner = new Scanner(delimiter);
  const sample: SampleRow[] = [];
  let [cells, filled] = [0, 0];
  try {
    scanner.scan(bytes.chunks(), skip, () => {
      const isBlank = scanner.isBlank();
      if (!isBlank || sample.at(-1)?.cells.length)
        sample.push({ line: scanner.line, cells: isBlank ? [] : scanner.texts() });
      cells += scanner.count;
      if (!isBlank) filled++;
      return filled < 10 || (filled < SAMPLE_ROWS && cells < SAMPLE_CELLS);
    });
    return { delimiter, sample };
  } catch (error) {
    if (isGlmmError(error) && error.code !== "too-large") return { delimiter, sample, error };
    throw error;
  }
}

/** How many rows have the commonest number of fields above one. */
function agreement({ sample }: Dialect): number {
  const tally = new Map<number, number>();
  // A cell that starts with a delimiter was split at its padding.
  const isSplit = (cells: readonly string[]): boolean => cells.length > 1 && !/^[,;](?!\d)/.test(cells[1]);
  for (const { cells } of sample) if (isSplit(cells)) tally.set(cells.length, (tally.get(cells.length) ?? 0) + 1);
  return Math.max(0, ...tally.values());
}

export function findDialect(bytes: Bytes, head: string, { delimiter: given, skip }: ReadOptions): Dialect {
  const declared = /^\uFEFF?"?sep=(.)"?\s*[\r\n]/i.exec(head)?.[1];
  const above = skip ?? (declared ? 1 : 0);
  const known = given === undefined ? declared : (NAMED.get(given) ?? given);
  if (known !== undefined) {
    if (!/^[\t !#-~]$/.test(known)) refuseValue("delimiter", known, 'Give one character, "tab" or "space".');
    return sampleWith(bytes, known, above);
  }
  const best = DELIMITERS.map((delimiter) => sampleWith(bytes, delimiter, above)).reduce((a, b) =>
    agreement(b) > agreement(a) ? b : a,
  );
  const rows = best.sample.filter(({ cells }) => cells.length > 0).length;
  if (agreement(best) > rows / 2) return best;
  // Spaces also occur within one column of text, so they must fit nearly every row, R's shorter header aside.
  const spaced = sampleWith(bytes, " ", above);
  return !spaced.error && agreement(spaced) >= Math.max(2, rows - 1, agreement(best) + 1) ? spaced : best;
}
