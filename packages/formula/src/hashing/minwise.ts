// Min-wise hashing with random signs (Shah and Meinshausen, 2013).
import { readTokens } from "./tokens.js";

/** The first step of `mix`. It distributes over xor, so tokens and orderings each take it once. */
const spread = (h: number): number => h ^ (h >>> 16);

function finishMix(spreadOut: number): number {
  const h = Math.imul(spreadOut, 0x85ebca6b);
  return spread(Math.imul(h ^ (h >>> 13), 0xc2b2ae35));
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
  readonly #values: number[] = [];
  readonly #orderings: Int32Array;
  readonly #signs: Int32Array;

  constructor(size: number, seed: number) {
    const key = (j: number): number => spread(mix((mix(seed) + Math.imul(0x9e3779b9, j)) | 0));
    this.#orderings = new Int32Array(size).map((_, l) => key(2 * l + 1));
    this.#signs = new Int32Array(size).map((_, l) => key(2 * l + 2));
  }

  read(text: string): void {
    if (text.length > this.#keys.length) this.#keys = new Int32Array(2 * text.length);
    this.count = 0;
    readTokens(text, (key, value) => {
      this.#values[this.count] = value;
      this.#keys[this.count++] = spread(mix(key));
    });
  }

  /** The position in the row of the token that ordering l puts first, or -1 if there is none. */
  first(l: number): number {
    const [keys, count, ordering] = [this.#keys, this.count, this.#orderings[l]];
    let least = 0x7fffffff;
    let position = count > 0 ? 0 : -1;
    for (let k = 0; k < count; k++) {
      const rank = finishMix(keys[k] ^ ordering) ^ TOP_BIT;
      // A mask in place of a branch, which no processor could predict.
      const isLess = -Number(rank < least);
      least ^= (least ^ rank) & isLess;
      position ^= (position ^ k) & isLess;
    }
    return position;
  }

  /** The same once the token at `skipped`, and any repeat of it, is taken out of the row. */
  firstWithout(l: number, skipped: number): number {
    let [least, position] = [Infinity, -1];
    for (let k = 0; k < this.count; k++) {
      const rank = finishMix(this.#keys[k] ^ this.#orderings[l]) >>> 0;
      if (rank < least && this.#keys[k] !== this.#keys[skipped]) [least, position] = [rank, k];
    }
    return position;
  }

  /** The value of the token at `position`, with its sign under ordering l. */
  signed(l: number, position: number): number {
    return position < 0 ? 0 : this.#values[position] * ((finishMix(this.#keys[position] ^ this.#signs[l]) >> 31) | 1);
  }
}
