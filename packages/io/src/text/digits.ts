// Numbers straight from bytes, rounded exactly as Number() rounds them.
import { utf8 } from "../bytes.js";

const [PLUS, MINUS, ZERO, LOWER_E] = [43, 45, 48, 101];
/** Every power of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
const EXACT_DIGITS = 15;
const SPLITTER = 2 ** 27 + 1;

/** a b less its rounded value (Dekker 1971). */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** (head shift + tail) / divisor in twice the precision, or NaN if that is too near a tie to round safely. */
function longQuotient(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const quotient = high / divisor;
  const remainder = high - quotient * divisor - productError(quotient, divisor) + (productError(head, shift) + tail);
  const correction = remainder / divisor;
  const margin = quotient * 1e-24;
  const result = quotient + (correction + margin);
  return result === quotient + (correction - margin) ? result : Number.NaN;
}

/**
 * The number from `start` to `end`, with `mark` as its decimal mark. NaN for anything else, and for a long run of
 * digits, which may be a label that a double cannot hold.
 */
export function parseDigits(bytes: Uint8Array, start: number, end: number, mark: number): number {
  const isNegative = bytes[start] === MINUS;
  const first = isNegative || bytes[start] === PLUS ? start + 1 : start;
  let at = first;
  let head = 0;
  let tail = 0;
  let digits = 0;
  let point = -1;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (digits < EXACT_DIGITS) head = head * 10 + digit;
      else tail = tail * 10 + digit;
      if (head > 0) digits++;
    } else if (bytes[at] === mark && point < 0) point = at;
    else break;
  }
  if (at - first <= (point < 0 ? 0 : 1) || (digits > EXACT_DIGITS && point < 0 && at === end)) return Number.NaN;
  let places = point < 0 ? 0 : at - point - 1;
  if (at < end) {
    if ((bytes[at++] | 32) !== LOWER_E) return Number.NaN;
    const sign = bytes[at] === MINUS ? -1 : 1;
    if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
    if (at >= end) return Number.NaN;
    let exponent = 0;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit < 0 || digit > 9) return Number.NaN;
      exponent = exponent * 10 + digit;
    }
    places -= sign * exponent;
  }
  let size = Number.NaN;
  if (places >= 0 && places < POWERS.length && digits <= EXACT_DIGITS + 5) {
    const extra = digits - EXACT_DIGITS;
    size = extra <= 0 ? head / POWERS[places] : longQuotient(head, POWERS[extra], tail, POWERS[places]);
  }
  if (Number.isNaN(size)) size = Number(utf8(bytes, first, end).replace(",", "."));
  return isNegative ? -size : size;
}

/** Whether a cell that spells a number may be a label that its number would lose: 007, or 12E3. */
export function mayBeLabel(bytes: Uint8Array, start: number, end: number): boolean {
  let letters = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] < ZERO) return false;
    if (bytes[at] > ZERO + 9) letters++;
  }
  return letters > 0 || (bytes[start] === ZERO && end - start > 1);
}

/** The digits after the mark if the last of them is a zero, as in 1.10, and otherwise 0. */
export function paddedDecimals(bytes: Uint8Array, start: number, end: number, mark: number): number {
  if (bytes[end - 1] !== ZERO) return 0;
  let at = end - 1;
  while (at >= start && bytes[at] >= ZERO && bytes[at] <= ZERO + 9) at--;
  return at >= start && bytes[at] === mark ? Math.min(EXACT_DIGITS, end - 1 - at) : 0;
}
