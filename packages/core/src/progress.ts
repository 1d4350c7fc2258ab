import { GlmmError } from "./errors.js";
import type { OptionsOf } from "./options.js";
import { customOption } from "./options.js";

/** One step of a long job, as `onProgress` receives it. */
export interface Progress {
  /** What is running, such as "fit", "path", "refit" or "refine". */
  readonly stage: string;
  /** The steps finished so far within this stage. */
  readonly done: number;
  /** Null where the number of steps is not known in advance. */
  readonly total: number | null;
}

/** @internal */
export const PROGRESS_OPTIONS = {
  /** Called at each step of a long job. */
  onProgress: customOption<(progress: Progress) => void>(null),
  /** Looked at after each `onProgress`; once aborted, the call throws an error with the code "aborted". */
  signal: customOption<{ readonly aborted: boolean }>(null),
};

/** The options by which a long job is watched and cancelled. */
export interface ProgressOptions extends OptionsOf<typeof PROGRESS_OPTIONS> {}

/** Reports one step, and throws if the caller has cancelled. */
export type Reporter = (stage: string, done: number, total?: number) => void;

/** @internal */
export function createReporter({ onProgress, signal }: ProgressOptions = {}): Reporter {
  return (stage, done, total) => {
    onProgress?.({ stage, done, total: total ?? null });
    if (signal?.aborted) {
      throw new GlmmError("aborted", `Cancelled during the stage "${stage}".`, "Run it again with a fresh signal.");
    }
  };
}
