// Min-wise hashing with random signs (Shah and Meinshausen, 2013).
import { readTokens } from "./tokens.js";

/** The first step of `mix`. It distributes over xor, so tokens and orderings each take it once. */
const spread = (h: number): number => h ^ (h >>> 16);

function finishMix(spreadOut: number): number {
  const h = Math.imul(spreadOut, 0x85ebca6b);
  return spread(Math.imul(h ^ (h >>> 13), 0xc2b2ae35));
}

/** The inverse of `finishMix`, by which the least rank gives back its token. */
function undoFinish(rank: number): number {
  const h = Math.imul(spread(rank), 0x7ed1b41d);
  return Math.imul(h ^ (h >>> 13) ^ (h >>> 26), 0xa5cb9243);
}

/** MurmurHash3's finalizer. It is a bijection, so different keys never tie. */
export const mix = (h: number): number => finishMix(spread(h));

/** Moves the order of unsigned integers onto signed ones. */
const TOP_BIT = 1 << 31;

/** Random orderings of all keys, each with a sign for every key, applied to one row at a time. */
export class MinHasher {
  /** The tokens of the row last read. */
  count = 0;
  #keys = new Int32Array(64);
  #hasValues = false;
  readonly #values: number[] = [];
  readonly #orderings: Int32Array;
  readonly #signs: Int32Array;

  constructor(size: number, seed: number) {
    const key = (j: number): number => spread(mix((mix(seed) + Math.imul(0x9e3779b9, j)) | 0));
    this.#orderings = new Int32Array(size + 1).map((_, l) => key(2 * l + 1));
    this.#signs = new Int32Array(size).map((_, l) => key(2 * l + 2));
  }

  read(text: string): void {
    if (text.length > this.#keys.length) this.#keys = new Int32Array(2 * text.length);
    this.count = 0;
    this.#hasValues = false;
    readTokens(text, (key, value) => {
      this.#hasValues ||= value !== 1;
      this.#values[this.count] = value;
      this.#keys[this.count++] = spread(mix(key));
    });
  }

  /** Writes each ordering's first token's signed value, which is zero for an empty row. */
  write(out: Float64Array): void {
    const keys = this.#keys;
    const count = this.count;
    const orderings = this.#orderings;
    if (count === 0) {
      out.fill(0);
      return;
    }
    // Two orderings at a time, with masks in place of branches that no processor could predict.
    for (let l = 0; l < out.length; l += 2) {
      const one = orderings[l];
      const other = orderings[l + 1];
      let least = 0x7fffffff;
      let otherLeast = least;
      for (let k = 0; k < count; k++) {
        // `finishMix` and `TOP_BIT` written out, since a bundle makes them variables that each use must check.
        const key = keys[k];
        let rank = Math.imul(key ^ one, 0x85ebca6b | 0);
        let otherRank = Math.imul(key ^ other, 0x85ebca6b | 0);
        rank = Math.imul(rank ^ (rank >>> 13), 0xc2b2ae35 | 0);
        otherRank = Math.imul(otherRank ^ (otherRank >>> 13), 0xc2b2ae35 | 0);
        rank ^= (rank >>> 16) ^ (1 << 31);
        otherRank ^= (otherRank >>> 16) ^ (1 << 31);
        least ^= (least ^ rank) & -Number(rank < least);
        otherLeast ^= (otherLeast ^ otherRank) & -Number(otherRank < otherLeast);
      }
      out[l] = this.#signedKey(l, undoFinish(least ^ TOP_BIT) ^ one);
      if (l + 1 < out.length) out[l + 1] = this.#signedKey(l + 1, undoFinish(otherLeast ^ TOP_BIT) ^ other);
    }
  }

  #signedKey(l: number, key: number): number {
    const sign = (finishMix(key ^ this.#signs[l]) >> 31) | 1;
    return this.#hasValues ? sign * this.#values[this.#keys.indexOf(key)] : sign;
  }

  /** The position in the row of ordering l's first token, or -1. The one at `skipped` and its repeats do not count. */
  first(l: number, skipped = -1): number {
    let [least, position] = [Infinity, -1];
    for (let k = 0; k < this.count; k++) {
      const rank = finishMix(this.#keys[k] ^ this.#orderings[l]) >>> 0;
      if (rank < least && (skipped < 0 || this.#keys[k] !== this.#keys[skipped])) [least, position] = [rank, k];
    }
    return position;
  }

  /** The value of the token at `position`, with its sign under ordering l. */
  signed(l: number, position: number): number {
    return position < 0 ? 0 : this.#signedKey(l, this.#keys[position]);
  }
}
