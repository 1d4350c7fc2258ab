import { GlmmError } from "./errors.js";

/** Orders text by code point, the same on every machine and in every locale. @internal */
export function byCodePoint(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) ?? 0) - (b.codePointAt(i) ?? 0);
  }
  return a.length - b.length;
}

/** `"a", "b", "c" and 7 more`, for messages. @internal */
export function listNames(names: readonly (string | number)[], most = 5): string {
  // A name may be a cell of the data, which can be of any length.
  const quote = (name: string): string => `"${name.length > 100 ? `${name.slice(0, 60)}...` : name}"`;
  const shown = names.slice(0, most).map((name) => (typeof name === "string" ? quote(name) : String(name)));
  return shown.join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
}

/** Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const substitute = last[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, substitute, swapped ? older[j - 2] + 1 : Infinity);
    }
    [older, last] = [last, row];
  }
  return last[b.length];
}

/** A remedy for an unknown name: the nearest known one, or else a list of them. @internal */
export function suggestName(name: string, known: readonly string[]): string {
  let nearest: string | undefined;
  let limit = Math.min(4, Math.max(1, Math.floor(name.length / 3))) + 1;
  for (const candidate of name.length > 200 ? [] : known) {
    if (Math.abs(candidate.length - name.length) >= limit) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < limit) [nearest, limit] = [candidate, distance];
  }
  return nearest === undefined ? `Choose from ${listNames(known, 30)}.` : `Did you mean "${nearest}"?`;
}

/** The entry of `choices` under `name`, or an error that suggests the nearest one. @internal */
export function choose<T>(what: string, name: string, choices: Readonly<Record<string, T>>): T {
  if (Object.hasOwn(choices, name)) return choices[name];
  throw new GlmmError("invalid-option", `Unknown ${what} "${name}".`, suggestName(name, Object.keys(choices)));
}

/** Refuses keys of `options` that are not in `known`, so that a misspelt option is never ignored. @internal */
export function refuseUnknownOptions(owner: string, options: object, known: readonly string[]): void {
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(key)) {
      throw new GlmmError("unknown-option", `${owner} has no option "${key}".`, suggestName(key, known));
    }
  }
}
