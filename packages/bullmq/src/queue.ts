import { checkOptions, type OptionsOf } from "@glmm-select/core";
import { type Executor, QUEUE_OPTIONS } from "@glmm-select/resampling";
import { DEFAULT_PATIENCE_SECONDS, DEFAULT_QUEUE } from "./protocol.js";
import { parseUrl } from "./redis.js";
import { openSession } from "./session.js";

/** The options of `queue`: which pool of workers to use, how much to send it, and how long to wait for Redis. */
export interface QueueOptions extends OptionsOf<typeof QUEUE_OPTIONS> {}

/** An executor whose batches are taken from Redis by `startWorker`, on any machine. A run waits until one is there. */
export function queue(url: string, options: QueueOptions = {}): Executor {
  checkOptions("queue", options, QUEUE_OPTIONS);
  const { name = DEFAULT_QUEUE, concurrency = 64, patienceSeconds = DEFAULT_PATIENCE_SECONDS } = options;
  parseUrl(url);
  return { concurrency, open: (job, signal) => openSession({ url, name, patienceSeconds }, job, signal) };
}
