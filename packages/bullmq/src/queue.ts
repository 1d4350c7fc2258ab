import { randomUUID } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import { GlmmError, type Progress, refuseUnknownOptions } from "@glmm-select/core";
import type { Batch, Executor, Job, Session } from "@glmm-select/resampling";
import { Queue, QueueEvents } from "bullmq";
import {
  connect,
  DEFAULT_QUEUE,
  hostOf,
  LIFETIME_SECONDS,
  requireName,
  resultKey,
  type Ticket,
  unreachable,
} from "./redis.js";

export interface QueueOptions {
  /** Workers serve one queue. Default "glmm-select". */
  readonly name?: string;
  /** How many threads, over all machines, to keep supplied. Default 64. */
  readonly concurrency?: number;
}

interface Waiter {
  resolve(batch: Batch): void;
  reject(error: unknown): void;
  readonly onProgress?: (progress: Progress) => void;
}

const HEARTBEAT_MILLISECONDS = 2000;
/** Beats without a connection, after which the run fails. */
const PATIENCE = 15;

async function openSession(url: string, name: string, job: Job): Promise<Session> {
  const [redis, id] = [await connect(url), randomUUID()];
  const key = `${name}:job:${id}`;
  const tickets = new Queue<Ticket>(name, { connection: redis });
  const events = new QueueEvents(name, { connection: redis, autorun: false });
  const waiting = new Map<string, Waiter>();
  let [issued, missed] = [0, 0];
  let loss: GlmmError | undefined;
  const lose = (reason: string): void => {
    loss = unreachable(url, reason);
    for (const waiter of waiting.values()) waiter.reject(loss);
  };

  const receive = async (ticket: string): Promise<void> => {
    const bytes = waiting.has(ticket) ? await redis.getBuffer(resultKey(key, ticket)) : null;
    if (!bytes) return;
    waiting.get(ticket)?.resolve(deserialize(bytes));
    await redis.del(resultKey(key, ticket));
  };
  // A dropped connection is retried, and the heartbeat decides when to give up.
  for (const source of [tickets, events] as NodeJS.EventEmitter[]) source.on("error", () => {});
  events.on("completed", ({ jobId }) => receive(jobId).catch((error: Error) => lose(error.message)));
  events.on("progress", ({ jobId, data }) => waiting.get(jobId)?.onProgress?.(data as Progress));
  events.on("failed", ({ jobId, failedReason }) => {
    const hint = "See the workers' logs and their memory.";
    waiting.get(jobId)?.reject(new GlmmError("queue-failed", `A batch failed on its worker: ${failedReason}.`, hint));
  });
  const beat = async (): Promise<void> => {
    if (++missed > PATIENCE) return lose("the connection was lost");
    if ((await redis.expire(key, LIFETIME_SECONDS)) === 0) return lose("it no longer holds the job");
    missed = 0;
    // Events that passed before the listener was ready, or while it was cut off, are made up for here.
    await Promise.all([...waiting.keys()].map(receive));
  };
  const heartbeat = setInterval(() => beat().catch((error: Error) => lose(error.message)), HEARTBEAT_MILLISECONDS);

  const close = async (): Promise<void> => {
    clearInterval(heartbeat);
    if (redis.status === "ready") {
      const left = [...waiting.keys()];
      const keys = [key, ...left.map((ticket) => resultKey(key, ticket))];
      await Promise.allSettled([redis.del(keys), ...left.map((ticket) => tickets.remove(ticket))]);
    }
    await Promise.allSettled([events.close(), tickets.close()]);
    redis.disconnect();
  };
  try {
    await Promise.all([redis.set(key, serialize(job), "EX", LIFETIME_SECONDS), events.waitUntilReady()]);
    events.run().catch(() => {});
  } catch (error) {
    await close();
    throw unreachable(url, (error as Error).message);
  }

  return {
    run(items, onProgress) {
      const jobId = `${id}-${issued++}`;
      const ticket = { key, items: serialize(items).toString("base64"), reports: onProgress !== undefined };
      return new Promise<Batch>((resolve, reject) => {
        if (loss) return reject(loss);
        waiting.set(jobId, { resolve, reject, onProgress });
        const options = { jobId, removeOnComplete: true, removeOnFail: true };
        tickets.add(job.task, ticket, options).catch((error: Error) => reject(unreachable(url, error.message)));
      }).finally(() => waiting.delete(jobId));
    },
    close,
  };
}

/** An executor whose batches are taken from Redis by `startWorker`, on any machine. A run waits until one is there. */
export function queue(url: string, options: QueueOptions = {}): Executor {
  refuseUnknownOptions("queue", options, ["name", "concurrency"]);
  const { name = DEFAULT_QUEUE, concurrency = 64 } = options;
  hostOf(url);
  requireName(name);
  if (!(Number.isInteger(concurrency) && concurrency > 0)) {
    throw new GlmmError("invalid-option", `concurrency is ${concurrency}.`, "Give a whole number from 1.");
  }
  return { concurrency, open: (job) => openSession(url, name, job) };
}
