import { availableParallelism } from "node:os";
import { serialize } from "node:v8";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { GlmmError } from "@glmm-select/core";
import type { Executor, Job, Session } from "@glmm-select/resampling";
import { Piscina } from "piscina";
import type { Message } from "./message.js";

export interface Threads extends Executor {
  /** Ends the threads. Idle ones do not keep a program running, so this is only to free their memory early. */
  close(): Promise<void>;
}

const IDLE_MILLISECONDS = 30_000;
const MOST_THREADS = 1024;

function share(job: Job): SharedArrayBuffer {
  const bytes = serialize(job);
  const shared = new SharedArrayBuffer(bytes.length);
  new Uint8Array(shared).set(bytes);
  return shared;
}

function openSession(pool: Piscina, id: number, job: SharedArrayBuffer): Session {
  const running = new Set<AbortController>();
  return {
    async run(items, onProgress) {
      const controller = new AbortController();
      const channel = onProgress && new MessageChannel();
      if (onProgress) channel?.port1.on("message", onProgress);
      const message: Message = { id, job, items, progress: channel?.port2 };
      running.add(controller);
      try {
        const batch = await pool.run(message, {
          signal: controller.signal,
          transferList: channel ? [channel.port2] : [],
        });
        // The result can overtake the last reports.
        const unread = (): ReturnType<typeof receiveMessageOnPort> => channel && receiveMessageOnPort(channel.port1);
        for (let step = unread(); step; step = unread()) onProgress?.(step.message);
        return batch;
      } finally {
        running.delete(controller);
        channel?.port1.close();
      }
    },
    async close() {
      // The waiting batches go first, so that none starts a thread in place of one that was stopped.
      for (const controller of [...running].reverse()) controller.abort();
    },
  };
}

/** An executor on up to `count` worker threads, one for each core by default. They start on demand and serve many jobs. */
export function threads(count: number = availableParallelism()): Threads {
  if (!(Number.isInteger(count) && count >= 1 && count <= MOST_THREADS)) {
    throw new GlmmError(
      "invalid-option",
      `The number of threads is ${count}.`,
      `Give a whole number from 1 to ${MOST_THREADS}.`,
    );
  }
  const pool = new Piscina({
    filename: new URL("../dist/thread.js", import.meta.url).href,
    minThreads: 0,
    maxThreads: count,
    idleTimeout: IDLE_MILLISECONDS,
    recordTiming: false,
  });
  let opened = 0;
  return {
    concurrency: count,
    open: async (job) => openSession(pool, opened++, share(job)),
    close: () => pool.destroy(),
  };
}
