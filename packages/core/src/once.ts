/** A function that computes its result on the first call, and keeps it. @internal */
export function once<T>(compute: () => T): () => T {
  let result: T | undefined;
  return () => (result ??= compute());
}
