import type { Progress, Warning } from "glmm-select";

const CLEAR_LINE = "\r\u001b[2K";
const REDRAW_MILLISECONDS = 100;

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${text}\n`);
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
