// Where the repeated fits run. Threads and Redis are loaded only when they are used.
import { availableParallelism } from "node:os";
import { GlmmError } from "@glmm-select/core";
import { QUEUE_OPTIONS, type RunOptions, THREAD_OPTIONS } from "@glmm-select/resampling";
import { Option } from "commander";
import { flagsOf } from "./flags/table.js";
import { note } from "./terminal.js";

export interface ExecutorFlags {
  readonly workers?: number;
  readonly queue?: string;
  readonly queueName?: string;
  readonly queueConcurrency?: number;
  readonly patienceSeconds?: number;
}

/** In fits times rows: about the work that it takes to earn back the start of the threads. */
const LONG_JOB = 200_000;
/** A fit costs as much as this many rows, however few it has. */
const OVERHEAD_ROWS = 200;
const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export function executorFlags(): Option[] {
  const [workers] = flagsOf({ workers: THREAD_OPTIONS.threads });
  workers.description = "threads, or 0 for none (default: every core, for a long job)";
  const { name: queueName, concurrency: queueConcurrency, patienceSeconds } = QUEUE_OPTIONS;
  return [
    workers.conflicts("queue"),
    new Option("--queue <url>", "run on the workers of a Redis queue, such as redis://host:6379"),
    ...flagsOf({ queueName, queueConcurrency, patienceSeconds }),
  ].map((flag) => flag.helpGroup("Where to run:"));
}

/** Ctrl-C cancels the run, which takes its data out of Redis, and only then ends the process. */
async function untilStopped<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => controller.abort(signal);
  for (const signal of STOP_SIGNALS) process.once(signal, stop);
  try {
    return await work(controller.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

/** Calls `work` with the other flags, and the executor for a job of about `fits` fits to `rows` rows. */
export async function withExecutor<Flags extends ExecutorFlags, T>(
  { workers, queue, queueName: name, queueConcurrency: concurrency, patienceSeconds, ...rest }: Flags,
  { fits, rows }: { readonly fits: number; readonly rows: number },
  work: (options: Omit<Flags, keyof ExecutorFlags> & RunOptions) => Promise<T>,
): Promise<T> {
  if (queue !== undefined) {
    const executor = (await import("@glmm-select/bullmq")).queue(queue, { name, concurrency, patienceSeconds });
    note('The run waits for "glmm-select worker" on this queue.');
    return untilStopped((signal) => work({ ...rest, executor, signal }));
  }
  if ((name ?? concurrency ?? patienceSeconds) !== undefined) {
    const cause = "--queue-name, --queue-concurrency and --patience-seconds belong to a queue.";
    throw new GlmmError("invalid-option", cause, "Add --queue.");
  }
  const isLong = availableParallelism() > 1 && fits > 1 && fits * (rows + OVERHEAD_ROWS) >= LONG_JOB;
  if (workers === 0 || (workers === undefined && !isLong)) return work(rest);
  return work({ ...rest, executor: (await import("@glmm-select/workers")).threads(workers) });
}
