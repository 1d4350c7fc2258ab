import { GlmmError } from "./errors.js";

export interface Progress {
  /** What is running, such as "fit", "path", "refit" or "refine". */
  readonly stage: string;
  readonly done: number;
  /** Null where the number of steps is not known in advance. */
  readonly total: number | null;
}

export interface ProgressOptions {
  readonly onProgress?: (progress: Progress) => void;
  /** Looked at after each `onProgress`; once aborted, the call throws an error with the code "aborted". */
  readonly signal?: { readonly aborted: boolean };
}

/** Reports one step, and throws if the caller has cancelled. */
export type Reporter = (stage: string, done: number, total?: number) => void;

export function createReporter({ onProgress, signal }: ProgressOptions = {}): Reporter {
  return (stage, done, total) => {
    onProgress?.({ stage, done, total: total ?? null });
    if (signal?.aborted) {
      throw new GlmmError("aborted", `Cancelled during the stage "${stage}".`, "Run it again with a fresh signal.");
    }
  };
}
