// A row of tokens as text, and the 32-bit keys that are read from it.

/** In the text that stands for a sparse row, these mark a token's value and replace the spaces within a token. */
const [VALUE_MARK, SPACE_MARK] = ["\u001f", "\u001e"];
const VALUE_CODE = VALUE_MARK.charCodeAt(0);

type Token = string | number;

/** Tokens that are present, or tokens with their values. */
export type SparseRow =
  | readonly Token[]
  | ReadonlySet<Token>
  | ReadonlyMap<Token, number>
  | { readonly indices: ArrayLike<Token>; readonly values: ArrayLike<number> };

const isToken = (token: unknown): boolean => (typeof token === "string" && token !== "") || Number.isFinite(token);
const spell = (token: unknown): string => String(token).replace(/[ \t-\r]/g, SPACE_MARK);

function entriesOf(cell: object): unknown[][] | null {
  if (cell instanceof Map) return [...cell];
  const { indices, values } = cell as Partial<Record<"indices" | "values", ArrayLike<unknown>>>;
  return indices && indices.length === values?.length ? Array.from(indices, (token, k) => [token, values[k]]) : null;
}

/** The text that stands for a sparse row, or null if the cell is not one. */
export function sparseText(cell: object): string | null {
  if (Array.isArray(cell) || cell instanceof Set) {
    const tokens = [...cell];
    return tokens.every(isToken) ? tokens.map(spell).join(" ") : null;
  }
  const entries = entriesOf(cell);
  if (!entries?.every(([token, value]) => isToken(token) && Number.isFinite(value))) return null;
  const totals = new Map<string, number>();
  for (const [token, value] of entries) totals.set(spell(token), (totals.get(spell(token)) ?? 0) + Number(value));
  return [...totals].flatMap(([token, value]) => (value === 0 ? [] : token + VALUE_MARK + value)).join(" ");
}

const isSpace = (code: number): boolean => code === 32 || (code >= 9 && code <= 13);
const fold = (hash: number, byte: number): number => Math.imul(hash ^ byte, 0x01000193);

/** A whole number below 2^32 is its own key. Any other token has the FNV-1a hash of its UTF-8. */
function keyOf(text: string, from: number, to: number): number {
  let [hash, number] = [0x811c9dc5 | 0, text.charCodeAt(from) === 48 && to > from + 1 ? Number.NaN : 0];
  for (let at = from; at < to; at++) {
    const code = text.codePointAt(at) as number;
    number = code >= 48 && code <= 57 ? number * 10 + (code - 48) : Number.NaN;
    if (code < 0x80) hash = fold(hash, code);
    else {
      const tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      hash = fold(hash, ((0xff80 >> tail) & 0xff) | (code >> (6 * tail)));
      for (let k = tail - 1; k >= 0; k--) hash = fold(hash, 0x80 | ((code >> (6 * k)) & 0x3f));
      if (tail === 3) at++;
    }
  }
  return number < 2 ** 32 ? number | 0 : hash;
}

/** Calls `visit` with each token's key, its value, and where the text spells it. */
export function readTokens(text: string, visit: (key: number, value: number, from: number, to: number) => void): void {
  for (let from = 0; from < text.length; from++) {
    let [to, mark] = [from, -1];
    for (; to < text.length && !isSpace(text.charCodeAt(to)); to++) if (text.charCodeAt(to) === VALUE_CODE) mark = to;
    const end = mark < 0 ? to : mark;
    if (end > from) visit(keyOf(text, from, end), mark < 0 ? 1 : Number(text.slice(mark + 1, to)), from, end);
    from = to;
  }
}

export function tokenAt(text: string, from: number, to: number): string {
  return text.slice(from, to).replaceAll(SPACE_MARK, " ");
}
