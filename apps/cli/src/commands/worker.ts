import { once } from "node:events";
import type { WorkerOptions } from "@glmm-select/bullmq";
import { THREAD_OPTIONS, WORKER_OPTIONS } from "@glmm-select/resampling";
import type { Command } from "commander";
import { flagsOf } from "../flags/table.js";
import { moduleUrl } from "../modules.js";
import { note } from "../terminal.js";

interface Flags extends Pick<WorkerOptions, "lockSeconds" | "patienceSeconds"> {
  readonly queue: string;
  readonly queueName?: string;
  readonly workers?: number;
  readonly allow?: readonly string[];
}

async function runWorker({ queue, queueName: name, workers, allow = [], ...rest }: Flags): Promise<void> {
  const [{ startWorker }, { threads }] = await Promise.all([
    import("@glmm-select/bullmq"),
    import("@glmm-select/workers"),
  ]);
  const executor = threads(workers);
  let last = "";
  const onError = ({ message }: Error): void => {
    if (message !== last) note(`Warning (queue-failed): ${message}`);
    last = message;
  };
  const worker = await startWorker(queue, { ...rest, executor, name, allow: allow.map(moduleUrl), onError });
  // Once the listeners are gone, a second signal ends the process at once.
  const listening = new AbortController();
  const stopped = Promise.any(
    ["SIGINT", "SIGTERM"].map((signal) => once(process, signal, { signal: listening.signal })),
  );
  note(`Ready, with ${executor.concurrency} ${executor.concurrency === 1 ? "thread" : "threads"}.`);
  await stopped;
  listening.abort();
  note("Finishing the batches in hand.");
  await worker.close();
  await executor.close();
}

export function addWorkerCommand(program: Command): void {
  const { name: queueName, ...rest } = WORKER_OPTIONS;
  const command = program
    .command("worker")
    .description("serve the runs that --queue sends to Redis, until stopped")
    .requiredOption("--queue <url>", "such as redis://host:6379");
  for (const flag of flagsOf({ queueName, workers: THREAD_OPTIONS.threads, ...rest })) command.addOption(flag);
  command.action(runWorker);
}
