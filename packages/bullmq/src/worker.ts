import { deserialize, serialize } from "node:v8";
import { GlmmError, listNames, type Progress, refuseUnknownOptions } from "@glmm-select/core";
import type { Batch, Executor, Job, Session } from "@glmm-select/resampling";
import { type Job as Delivery, Worker } from "bullmq";
import { connect, DEFAULT_QUEUE, LIFETIME_SECONDS, requireName, resultKey, type Ticket } from "./redis.js";

export interface WorkerOptions {
  /** Where the fits run. Use threads: a fit on the calling thread would keep the worker from renewing its locks. */
  readonly executor: Executor;
  readonly name?: string;
  /** The only modules that a job may have this worker import, spelled as the job spells them. None by default. */
  readonly allow?: readonly (string | { readonly href: string })[];
  /** How long a worker may be silent before another takes over its batches. Default 15. */
  readonly lockSeconds?: number;
  /** Hears of faults that the worker outlives, such as a dropped connection. */
  readonly onError?: (error: Error) => void;
}

export interface QueueWorker {
  /** Finishes the batches in hand, and stops. */
  close(): Promise<void>;
}

const SWEEP_MILLISECONDS = 500;
const REPORT_MILLISECONDS = 100;
/** A batch that has taken this many workers down with it fails. */
const MOST_TAKEOVERS = 3;

/** A session that gives every batch the same refusal. */
function refusing(modules: readonly string[]): Session {
  const { code, message, hint } = new GlmmError(
    "module-not-allowed",
    `A worker may not import ${listNames(modules)}.`,
    "Start every worker with --allow and that module.",
  );
  return { run: async () => ({ error: { code, message, hint } }), close: async () => {} };
}

function reporterOf(delivery: Delivery<Ticket>): (progress: Progress) => void {
  let last = -Infinity;
  return (progress) => {
    if (performance.now() - last < REPORT_MILLISECONDS) return;
    last = performance.now();
    delivery.updateProgress({ ...progress }).catch(() => {});
  };
}

/** Serves the runs that `queue(url)` starts, until it is closed. */
export async function startWorker(url: string, options: WorkerOptions): Promise<QueueWorker> {
  refuseUnknownOptions("startWorker", options ?? {}, ["executor", "name", "allow", "lockSeconds", "onError"]);
  const { executor, name = DEFAULT_QUEUE, allow = [], lockSeconds = 15, onError = () => {} } = options ?? {};
  requireName(name);
  if (typeof executor?.open !== "function" || !Array.isArray(allow) || !(lockSeconds >= 1 && lockSeconds < 1e6)) {
    const hint = "Give executor: threads(), a list as allow, and at least 1 as lockSeconds.";
    throw new GlmmError("invalid-option", "The worker's options are incomplete or out of range.", hint);
  }
  const allowed = new Set(allow.map((module) => (typeof module === "string" ? module : module.href)));
  const redis = await connect(url);
  const sessions = new Map<string, Promise<Session | null>>();

  const open = async (key: string): Promise<Session | null> => {
    const bytes = await redis.getBuffer(key);
    if (!bytes) return null;
    const job: Job = deserialize(bytes);
    const barred = Object.values(job.modules).flatMap(({ module }) => (allowed.has(module) ? [] : [module]));
    return barred.length > 0 ? refusing(barred) : executor.open(job);
  };
  const serve = async (delivery: Delivery<Ticket>): Promise<void> => {
    const { key, items, reports } = delivery.data;
    if (!sessions.has(key)) sessions.set(key, open(key));
    const session = await sessions.get(key);
    if (!session) return;
    const batch: Batch = await session.run(
      deserialize(Buffer.from(items, "base64")),
      reports ? reporterOf(delivery) : undefined,
    );
    if (await redis.exists(key))
      await redis.set(resultKey(key, String(delivery.id)), serialize(batch), "EX", LIFETIME_SECONDS);
  };
  const drop = async (key: string): Promise<void> => {
    const session = sessions.get(key);
    sessions.delete(key);
    await (await session?.catch(() => null))?.close();
  };
  /** Stops and forgets the jobs that are finished or cancelled. */
  const sweep = async (): Promise<void> => {
    if (redis.status !== "ready") return;
    for (const key of [...sessions.keys()]) if (!(await redis.exists(key))) await drop(key);
  };

  const worker = new Worker<Ticket>(name, serve, {
    connection: redis,
    concurrency: executor.concurrency,
    lockDuration: Math.round(1000 * lockSeconds),
    stalledInterval: Math.round(500 * lockSeconds),
    maxStalledCount: MOST_TAKEOVERS,
  });
  worker.on("error", onError);
  const sweeper = setInterval(() => sweep().catch(onError), SWEEP_MILLISECONDS);
  await worker.waitUntilReady();
  return {
    async close() {
      await worker.close(redis.status !== "ready");
      clearInterval(sweeper);
      await Promise.all([...sessions.keys()].map(drop));
      redis.disconnect();
    },
  };
}
