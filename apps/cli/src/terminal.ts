import type { Progress, Warning } from "glmm-select";

const CLEAR_LINE = "\r\u001b[2K";
const REDRAW_MILLISECONDS = 100;

/** Characters that a terminal would obey, as the escapes of JSON, so that JSON stays what it was. */
export function escapeControls(text: string): string {
  const code = (character: string): string => character.charCodeAt(0).toString(16).padStart(4, "0");
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, (character) => `\\u${code(character)}`);
}

/** Plain data with every string and key escaped. */
export function escapeWithin<T>(value: T): T {
  if (typeof value === "string") return escapeControls(value) as T;
  if (Array.isArray(value)) return value.map(escapeWithin) as T;
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(escapeWithin)) as T;
}

export function escapeLines(text: string): string {
  return text.replace(/[^\n]+/g, escapeControls);
}

export function print(text: string): void {
  process.stdout.write(`${escapeLines(text)}\n`);
}

/** One line on stderr. */
export function note(text: string): void {
  process.stderr.write(`${escapeControls(text)}\n`);
}

export function noteWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings) note(`Warning (${code}): ${message}`);
}

/** Runs `work` with a line of progress on stderr, if that is a terminal. */
export function withProgress<T>(work: (onProgress?: (progress: Progress) => void) => T): T {
  if (!process.stderr.isTTY) return work();
  const started = performance.now();
  let drawn = -Infinity;
  try {
    return work(({ stage, done, total }) => {
      const now = performance.now();
      if (now - drawn < REDRAW_MILLISECONDS) return;
      drawn = now;
      const step = total === null ? `${done + 1}` : `${done + 1} of ${total}`;
      process.stderr.write(`${CLEAR_LINE}${stage}: step ${step}, ${((now - started) / 1000).toFixed(1)} s`);
    });
  } finally {
    process.stderr.write(CLEAR_LINE);
  }
}
