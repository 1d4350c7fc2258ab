/** A refusal of bad input or of an unsupported request. `code` is stable; `message` is the cause, then the remedy. */
export class GlmmError extends Error {
  /** The same for every such error. `isGlmmError` goes by it. */
  override readonly name = "GlmmError";
  /** The kind of refusal, such as "unknown-column". Test this in a program, as the wording may change. */
  readonly code: string;
  /** The cause alone. */
  readonly reason: string;
  /** The remedy alone. */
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
  /** The kind of doubt, such as "boundary". Test this in a program, as the wording may change. */
  readonly code: string;
  /** What was found and what to do about it, for a person to read. */
  readonly message: string;
}

/** @internal */
export function warning(code: string, message: string): Warning {
  return { code, message };
}
