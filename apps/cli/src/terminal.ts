import { writeSync } from "node:fs";
import { Socket } from "node:net";
import { GlmmError } from "@glmm-select/core";
import type { Progress, Warning } from "glmm-select";

const STANDARD_OUTPUT = 1;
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

export function outputFailure({ code, message }: NodeJS.ErrnoException): GlmmError {
  const cause = `Cannot write the results to standard output (${code ?? message}), so they are incomplete.`;
  return new GlmmError("unwritable-file", cause, "Make room on the disk, or send them elsewhere.");
}

/** Node's stream for a file drops whatever one write leaves over, as it does when the disk fills. */
function writeWhole(text: string): void {
  const bytes = Buffer.from(text);
  try {
    for (let at = 0; at < bytes.length; ) at += writeSync(STANDARD_OUTPUT, bytes, at);
  } catch (error) {
    throw outputFailure(error as NodeJS.ErrnoException);
  }
}

export function print(text: string): void {
  const line = `${escapeLines(text)}\n`;
  // Terminals and pipes are sockets.
  if (process.stdout instanceof Socket) process.stdout.write(line);
  else writeWhole(line);
}

/** Without the name and password of any URL, since a message may quote a mistyped argument. */
export function withoutSecrets(text: string): string {
  return text.replace(/(:\/\/).*@/g, "$1***@").replace(/([?&]password=)[^\s&']*/gi, "$1***");
}

/** One line on stderr. */
export function note(text: string): void {
  process.stderr.write(`${escapeControls(text)}\n`);
}

export function noteError({ code, message }: GlmmError): void {
  note(`Error (${code}): ${/rediss?:\/\//i.test(message) ? withoutSecrets(message) : message}`);
}

const noted = new Set<string>();

/** Each at most once, since a warning that came before the fit is on the model too. */
export function noteWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings) {
    if (!noted.has(message)) note(`Warning (${code}): ${message}`);
    noted.add(message);
  }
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
