import { availableParallelism } from "node:os";
import { serialize } from "node:v8";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { GlmmError, type Progress } from "@glmm-select/core";
import { type Batch, type Executor, type Job, type Session, THREAD_OPTIONS } from "@glmm-select/resampling";
import { Piscina } from "piscina";
import type { Message } from "./message.js";
import { Turns } from "./turns.js";

/** A pool of worker threads, to give as the option `executor`. One pool can serve many runs. */
export interface Threads extends Executor {
  /** Ends the threads, and any runs on them. Idle ones do not keep a program running, so this only frees memory early. */
  close(): Promise<void>;
}

const IDLE_MILLISECONDS = 30_000;

function share(job: Job): SharedArrayBuffer {
  const bytes = serialize(job);
  const shared = new SharedArrayBuffer(bytes.length);
  new Uint8Array(shared).set(bytes);
  return shared;
}

function threadFailure(error: unknown): GlmmError {
  const cause = `A thread ended before its work was done: ${String(Object(error).message ?? error).replace(/\.$/, "")}.`;
  return new GlmmError("thread-failed", cause, "Look at its memory, and at any module that it imports.");
}

async function runOn(
  pool: Piscina,
  batch: Omit<Message, "progress">,
  signal: AbortSignal,
  onProgress?: (progress: Progress) => void,
): Promise<Batch> {
  const channel = onProgress && new MessageChannel();
  if (onProgress) channel?.port1.on("message", onProgress);
  try {
    const message: Message = { ...batch, progress: channel?.port2 };
    const answer = await pool.run(message, { signal, transferList: channel ? [channel.port2] : [] });
    // The result can overtake the last reports.
    const unread = (): ReturnType<typeof receiveMessageOnPort> => channel && receiveMessageOnPort(channel.port1);
    for (let step = unread(); step; step = unread()) onProgress?.(step.message);
    return answer;
  } catch (error) {
    throw signal.aborted ? signal.reason : threadFailure(error);
  } finally {
    channel?.port1.close();
  }
}

/** An executor on up to `count` worker threads, one for each core by default. They start on demand and serve many jobs. */
export function threads(count: number = availableParallelism()): Threads {
  THREAD_OPTIONS.threads.check("The number of threads", count);
  const turns = new Turns(count);
  const running = new Set<AbortController>();
  const idle: Piscina[] = [];
  const pools = new Set<Piscina>();

  // A pool for each thread, so that one that is cancelled or dies is thrown away whole, whatever state it is in.
  const discard = (pool: Piscina): Promise<void> => {
    if (idle.includes(pool)) idle.splice(idle.indexOf(pool), 1);
    return pools.delete(pool) ? pool.destroy().catch(() => {}) : Promise.resolve();
  };
  const startPool = (): Piscina => {
    const filename = new URL("../dist/thread.js", import.meta.url).href;
    const pool = new Piscina({
      filename,
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: IDLE_MILLISECONDS,
      recordTiming: false,
    });
    pools.add(pool);
    // Destroying the pool rejects a task that was waiting for a thread that could not start.
    return pool.on("error", () => discard(pool));
  };
  const withPool = async (work: (pool: Piscina) => Promise<Batch>): Promise<Batch> => {
    const pool = idle.pop() ?? startPool();
    try {
      const batch = await work(pool);
      if (pools.has(pool)) idle.push(pool);
      return batch;
    } catch (error) {
      void discard(pool);
      throw error;
    }
  };
  const cancel = (controllers: Iterable<AbortController>, cause: string): void => {
    for (const controller of [...controllers]) controller.abort(new GlmmError("aborted", cause, "Start it again."));
  };

  let opened = 0;
  const openSession = (job: SharedArrayBuffer): Session => {
    const [id, own] = [opened++, new Set<AbortController>()];
    return {
      async run(items, onProgress) {
        const controller = new AbortController();
        const { signal } = controller;
        for (const set of [own, running]) set.add(controller);
        try {
          return await turns.take(signal, () =>
            withPool((pool) => runOn(pool, { id, job, items }, signal, onProgress)),
          );
        } finally {
          for (const set of [own, running]) set.delete(controller);
        }
      },
      close: async () => cancel(own, "The run was cancelled."),
    };
  };
  return {
    concurrency: count,
    open: async (job) => openSession(share(job)),
    async close() {
      cancel(running, "The threads were closed during the run.");
      await Promise.all([...pools].map(discard));
    },
  };
}
