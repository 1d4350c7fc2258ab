import { deserialize } from "node:v8";
import { checkOptions, GlmmError, listNames, type OptionsOf, type Progress } from "@glmm-select/core";
import { type Batch, type Executor, type Job, type Session, WORKER_OPTIONS } from "@glmm-select/resampling";
import { type Job as Delivery, Worker } from "bullmq";
import {
  DEFAULT_PATIENCE_SECONDS,
  DEFAULT_QUEUE,
  itemsKey,
  LIFETIME_SECONDS,
  pack,
  resultKey,
  type Ticket,
  VERSION,
  versionMismatch,
} from "./protocol.js";
import { connect, tidyUp, unreachable, within } from "./redis.js";

/** The options of `startWorker`: where its fits run, which pool it joins, and which modules it may import. */
export interface WorkerOptions extends OptionsOf<typeof WORKER_OPTIONS> {
  /** Where the fits run. Use threads: a fit on the calling thread would keep the worker from renewing its locks. */
  readonly executor: Executor;
}

/** A running worker, as `startWorker` returns it. */
export interface QueueWorker {
  /** Finishes the batches in hand, and stops. */
  close(): Promise<void>;
}

const SWEEP_MILLISECONDS = 500;
const REPORT_MILLISECONDS = 100;
/** A batch that has taken this many workers down with it fails. */
const MOST_TAKEOVERS = 3;

function refusal({ code, message, hint }: GlmmError): Batch {
  return { error: { code, message, hint } };
}

/** A session that gives every batch the same refusal. */
function refusing(modules: readonly string[]): Session {
  const hint = "Start every worker with --allow and that module.";
  const batch = refusal(new GlmmError("module-not-allowed", `A worker may not import ${listNames(modules)}.`, hint));
  return { run: async () => batch, close: async () => {} };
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
  checkOptions("startWorker", options ?? {}, WORKER_OPTIONS);
  WORKER_OPTIONS.executor.check("executor", options?.executor);
  const { executor, name = DEFAULT_QUEUE, allow = [], lockSeconds = 15, onError = () => {} } = options;
  const { patienceSeconds = DEFAULT_PATIENCE_SECONDS } = options;
  const allowed = new Set(allow.map((module) => (typeof module === "string" ? module : module.href)));
  const redis = await connect(url, patienceSeconds);
  const inHand = new Set<Promise<Batch>>();
  const sessions = new Map<string, Promise<Session | null>>();

  const open = async (key: string): Promise<Session | null> => {
    const bytes = await redis.getBuffer(key);
    if (!bytes) return null;
    const job: Job = deserialize(bytes);
    const barred = Object.values(job.modules).flatMap(({ module }) => (allowed.has(module) ? [] : [module]));
    return barred.length > 0 ? refusing(barred) : executor.open(job);
  };
  /** Null if Redis has lost the job or the items, or the job was cancelled. A caller that still waits sends them again. */
  const work = async (delivery: Delivery<Ticket>): Promise<Batch | null> => {
    const { key, reports, version } = delivery.data;
    if (version !== VERSION) return refusal(versionMismatch(version, VERSION));
    const items = await redis.getBuffer(itemsKey(key, String(delivery.id)));
    if (!items) return null;
    const opening = sessions.get(key) ?? open(key);
    sessions.set(key, opening);
    const session = await opening;
    if (!session) {
      if (sessions.get(key) === opening) sessions.delete(key);
      return null;
    }
    const fitting = session.run(deserialize(items), reports ? reporterOf(delivery) : undefined);
    inHand.add(fitting);
    try {
      return await fitting;
    } catch (error) {
      if (sessions.get(key) === opening) throw error;
      return null;
    } finally {
      inHand.delete(fitting);
    }
  };
  const serve = async (delivery: Delivery<Ticket>): Promise<void> => {
    const [batch, { key }] = [await work(delivery), delivery.data];
    if (!batch || !(await redis.exists(key))) return;
    await redis.set(resultKey(key, String(delivery.id)), pack({ ...batch, version: VERSION }), "EX", LIFETIME_SECONDS);
  };
  const drop = async (key: string): Promise<void> => {
    const session = sessions.get(key);
    sessions.delete(key);
    await (await session?.catch(() => null))?.close();
  };
  let isSweeping = false;
  /** Stops and forgets the jobs that are finished or cancelled. */
  const sweep = async (): Promise<void> => {
    if (redis.status !== "ready" || isSweeping) return;
    isSweeping = true;
    try {
      for (const key of [...sessions.keys()]) if (!(await redis.exists(key))) await drop(key);
    } finally {
      isSweeping = false;
    }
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
  const close = async (): Promise<void> => {
    const closing = worker.close(redis.status !== "ready").catch(onError);
    // The fits take as long as they take, but Redis gets only so long to accept their answers.
    while (inHand.size > 0 && redis.status === "ready") await Promise.allSettled(inHand);
    await within(patienceSeconds, closing).catch(onError);
    clearInterval(sweeper);
    redis.disconnect();
    await tidyUp(worker.disconnect(), ...[...sessions.keys()].map(drop));
  };
  try {
    await within(patienceSeconds, worker.waitUntilReady());
  } catch (error) {
    await close();
    throw unreachable(url, (error as Error).message);
  }
  return { close };
}
