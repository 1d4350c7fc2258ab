import { once } from "node:events";
import type { Command } from "commander";
import { numberFlag, repeatedFlag } from "../flags/kinds.js";
import { moduleUrl } from "../modules.js";
import { note } from "../terminal.js";

interface Flags {
  readonly queue: string;
  readonly queueName?: string;
  readonly workers?: number;
  readonly allow?: readonly string[];
  readonly lockSeconds?: number;
}

async function runWorker({ queue, queueName: name, workers, allow = [], lockSeconds }: Flags): Promise<void> {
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
  const worker = await startWorker(queue, { executor, name, allow: allow.map(moduleUrl), lockSeconds, onError });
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
  program
    .command("worker")
    .description("serve the runs that --queue sends to Redis, until stopped")
    .requiredOption("--queue <url>", "such as redis://host:6379")
    .option("--queue-name <name>", "the queue's name (default glmm-select)")
    .addOption(numberFlag("--workers <number>", "threads (default: every core)"))
    .addOption(repeatedFlag("--allow <file>", "a module that a run may have this worker import; repeat for more"))
    .addOption(numberFlag("--lock-seconds <number>", "the silence after which another worker takes over (default 15)"))
    .action(runWorker);
}
