import { GlmmError, isGlmmError, type Warning, warning } from "@glmm-select/core";

/** An error as plain data, which can pass between threads. */
export interface Failure {
  /** That of the `GlmmError`, or "failed" for any other error. */
  readonly code: string;
  /** The error's whole message. */
  readonly message: string;
  /** Its remedy, or an empty text. */
  readonly hint: string;
}

export function failureOf(error: unknown): Failure {
  if (isGlmmError(error)) return { code: error.code, message: error.message, hint: error.hint };
  return { code: "failed", message: error instanceof Error ? error.message : String(error), hint: "" };
}

export function errorOf({ code, message, hint }: Failure): GlmmError {
  return Object.assign(new GlmmError(code, "", hint), { message });
}

export type Attempt<T> =
  { readonly value: T; readonly error?: never } | { readonly error: Failure; readonly value?: never };

/** One fit of many, whose failure must not stop the rest. */
export function attempt<T>(work: () => T): Attempt<T> {
  try {
    return { value: work() };
  } catch (error) {
    return { error: failureOf(error) };
  }
}

/** The values of the runs that succeeded, with a warning about the others. Throws if none did. */
export function survivors<T>(attempts: readonly Attempt<T>[]): { values: T[]; failed: number; warnings: Warning[] } {
  const errors = attempts.flatMap(({ error }) => error ?? []);
  if (errors.length === attempts.length)
    throw errorOf({ ...errors[0], message: `Every run failed. ${errors[0].message}` });
  const describe = (): string =>
    `Left out ${errors.length} of ${attempts.length} runs that failed. The first: ${errors[0].message}`;
  return {
    values: attempts.flatMap((own) => (own.error ? [] : [own.value])),
    failed: errors.length,
    warnings: errors.length > 0 ? [warning("failed-runs", describe())] : [],
  };
}
