import { sum } from "@glmm-select/core";
import type { Term } from "@glmm-select/formula";

/** A plain slope's mean, to a thousandth of its sd, if that is half an sd or more from zero. */
export function distantMean({ plain, columns: [column] }: Term): number | null {
  if (!plain) return null;
  const { values } = column;
  const mean = sum(values) / values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) * (values[i] - mean);
  const sd = Math.sqrt(squares / values.length);
  if (!(Math.abs(mean) >= 0.5 * sd && sd > 0)) return null;
  return Number(mean.toPrecision(Math.min(15, Math.ceil(Math.log10(Math.abs(mean) / sd)) + 3)));
}
