/** A refusal of bad input or of an unsupported request. `code` is stable; `message` is the cause, then the remedy. */
export class GlmmError extends Error {
  override readonly name = "GlmmError";
  readonly code: string;
  /** The cause alone. */
  readonly reason: string;
  readonly hint: string;

  constructor(code: string, cause: string, hint: string) {
    super(`${cause} ${hint}`);
    this.code = code;
    this.reason = cause;
    this.hint = hint;
  }
}

/** Recognizes a `GlmmError` from any copy of this package, which `instanceof` cannot. */
export function isGlmmError(error: unknown): error is GlmmError {
  return error instanceof Error && error.name === "GlmmError" && "code" in error;
}

/** A doubt about a result that was still returned. */
export interface Warning {
  readonly code: string;
  readonly message: string;
}

/** @internal */
export function warning(code: string, message: string): Warning {
  return { code, message };
}
