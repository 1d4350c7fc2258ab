// Where the repeated fits run. Threads and Redis are loaded only when they are used.
import { availableParallelism } from "node:os";
import { GlmmError } from "@glmm-select/core";
import { Option } from "commander";
import type { Executor } from "glmm-select";
import { numberFlag } from "./flags/kinds.js";
import { note } from "./terminal.js";

export interface ExecutorFlags {
  readonly workers?: number;
  readonly queue?: string;
  readonly queueName?: string;
}

/** In fits times rows: about the work that it takes to earn back the start of the threads. */
const LONG_JOB = 200_000;
/** A fit costs as much as this many rows, however few it has. */
const OVERHEAD_ROWS = 200;

export function executorFlags(): Option[] {
  return [
    numberFlag("--workers <number>", "threads, or 0 for none (default: every core, for a long job)").conflicts("queue"),
    new Option("--queue <url>", "run on the workers of a Redis queue, such as redis://host:6379"),
    new Option("--queue-name <name>", "the queue's name (default glmm-select)"),
  ].map((flag) => flag.helpGroup("Where to run:"));
}

/** Undefined means the calling thread. */
export async function executorFor(
  { workers, queue, queueName }: ExecutorFlags,
  fits: number,
  rows: number,
): Promise<Executor | undefined> {
  if (queue !== undefined) {
    const executor = (await import("@glmm-select/bullmq")).queue(queue, { name: queueName });
    note('The run waits for "glmm-select worker" on this queue.');
    return executor;
  }
  if (queueName !== undefined) throw new GlmmError("invalid-option", "--queue-name names a queue.", "Add --queue.");
  const isLong = availableParallelism() > 1 && fits > 1 && fits * (rows + OVERHEAD_ROWS) >= LONG_JOB;
  if (workers === 0 || (workers === undefined && !isLong)) return undefined;
  return (await import("@glmm-select/workers")).threads(workers);
}
