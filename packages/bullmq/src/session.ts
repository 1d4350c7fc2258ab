// The caller's side of one job. It keeps the job and every open batch, so that it can send again whatever Redis loses.
import { randomUUID } from "node:crypto";
import { deserialize } from "node:v8";
import { GlmmError, type Progress } from "@glmm-select/core";
import type { Batch, Job, Session } from "@glmm-select/resampling";
import { Queue, QueueEvents } from "bullmq";
import type { Redis } from "ioredis";
import {
  type Answer,
  itemsKey,
  LIFETIME_SECONDS,
  pack,
  resultKey,
  type Ticket,
  ticketFor,
  VERSION,
  versionMismatch,
} from "./protocol.js";
import { connect, tidyUp, unlessAborted, unreachable, within } from "./redis.js";

export interface Address {
  readonly url: string;
  readonly name: string;
  readonly patienceSeconds: number;
}

interface Waiter {
  readonly items: Buffer;
  /** How often it has been sent. */
  sendings: number;
  /** Whether it is still on its way to Redis. */
  isInTransit: boolean;
  resolve(batch: Batch): void;
  reject(error: unknown): void;
  readonly onProgress?: (progress: Progress) => void;
}

const HEARTBEAT_SECONDS = 1;
/** Of a batch, or of the job with no answer in between. */
const MOST_SENDINGS = 5;
/** A slow link earns more patience. */
const BYTES_A_SECOND = 2 ** 20;
const ROOM = "Give Redis more memory, with maxmemory-policy noeviction.";

class QueueSession implements Session {
  readonly #address: Address;
  readonly #redis: Redis;
  readonly #task: string;
  readonly #job: Buffer;
  readonly #id = randomUUID();
  readonly #key: string;
  readonly #tickets: Queue<Ticket>;
  readonly #events: QueueEvents;
  readonly #waiting = new Map<string, Waiter>();
  #issued = 0;
  #uploads = 0;
  #heartbeat: NodeJS.Timeout | undefined;
  /** Fires when the session has failed or is closed, with the error that any batch then gets. */
  readonly #ended = new AbortController();

  constructor(address: Address, redis: Redis, task: string, job: Buffer) {
    this.#address = address;
    this.#redis = redis;
    this.#task = task;
    this.#job = job;
    this.#key = `${address.name}:job:${this.#id}`;
    this.#tickets = new Queue<Ticket>(address.name, { connection: redis });
    this.#events = new QueueEvents(address.name, { connection: redis, autorun: false });
    // A dropped connection is retried, and the heartbeat decides when to give up.
    for (const source of [this.#tickets, this.#events] as NodeJS.EventEmitter[]) source.on("error", () => {});
    this.#events.on("completed", ({ jobId }) => this.#receive(jobId).catch((error) => this.#lose(error)));
    this.#events.on("progress", ({ jobId, data }) => this.#waiting.get(jobId)?.onProgress?.(data as Progress));
    this.#events.on("failed", ({ jobId, failedReason }) => {
      const cause = `A batch failed on its worker: ${failedReason.replace(/\.$/, "")}.`;
      this.#waiting.get(jobId)?.reject(new GlmmError("queue-failed", cause, "See the workers' logs and their memory."));
    });
  }

  get #end(): GlmmError | undefined {
    return this.#ended.signal.reason;
  }

  async start(): Promise<void> {
    await Promise.all([this.#upload(), this.#patiently(this.#events.waitUntilReady(), this.#job.length)]);
    if (this.#end) return;
    this.#events.run().catch(() => {});
    this.#beatSoon();
  }

  run(items: readonly unknown[], onProgress?: (progress: Progress) => void): Promise<Batch> {
    const ticket = `${this.#id}-${this.#issued++}`;
    return new Promise<Batch>((resolve, reject) => {
      if (this.#end) return reject(this.#end);
      const waiter = { items: pack(items), sendings: 0, isInTransit: false, resolve, reject, onProgress };
      this.#waiting.set(ticket, waiter);
      this.#send(ticket, waiter).catch((error) => this.#lose(error));
    }).finally(() => {
      if (!this.#end) this.#waiting.delete(ticket);
    });
  }

  async close(): Promise<void> {
    this.#stop(new GlmmError("aborted", "The run was cancelled.", "Start it again."));
    const left = [...this.#waiting.keys()];
    const keys = left.flatMap((ticket) => [itemsKey(this.#key, ticket), resultKey(this.#key, ticket)]);
    if (this.#redis.status === "ready") {
      await tidyUp(this.#redis.del(this.#key, ...keys), ...left.map((ticket) => this.#tickets.remove(ticket)));
    }
    await tidyUp(this.#events.close(), this.#tickets.close());
    this.#redis.disconnect();
  }

  /** The waiters stay listed, so that `close` knows what to remove from Redis. */
  #stop(reason: GlmmError): void {
    this.#ended.abort(reason);
    clearTimeout(this.#heartbeat);
    for (const waiter of this.#waiting.values()) waiter.reject(this.#end);
  }

  #lose(error: Error): void {
    const hint = /OOM|keeps losing/.test(error.message) ? ROOM : undefined;
    this.#stop(unreachable(this.#address.url, error.message, hint));
  }

  #patiently<T>(work: Promise<T>, bytes = 0): Promise<T> {
    return within(this.#address.patienceSeconds + bytes / BYTES_A_SECOND, unlessAborted(work, this.#ended.signal));
  }

  async #upload(): Promise<void> {
    if (++this.#uploads > MOST_SENDINGS) throw new Error("it keeps losing the job");
    await this.#patiently(this.#redis.set(this.#key, this.#job, "EX", LIFETIME_SECONDS), this.#job.length);
  }

  async #send(ticket: string, waiter: Waiter): Promise<void> {
    if (++waiter.sendings > MOST_SENDINGS) throw new Error("it keeps losing a batch");
    waiter.isInTransit = true;
    if (waiter.sendings > 1) await this.#tickets.remove(ticket);
    await this.#redis.set(itemsKey(this.#key, ticket), waiter.items, "EX", LIFETIME_SECONDS);
    const options = { jobId: ticket, removeOnComplete: true, removeOnFail: true };
    if (!this.#end) await this.#tickets.add(this.#task, ticketFor(this.#key, waiter.onProgress !== undefined), options);
    waiter.isInTransit = false;
  }

  /** Whether the batch no longer waits. */
  async #receive(ticket: string): Promise<boolean> {
    const waiter = this.#waiting.get(ticket);
    if (!waiter || this.#end) return true;
    const bytes = await this.#redis.getBuffer(resultKey(this.#key, ticket));
    if (!bytes) return !this.#waiting.has(ticket);
    const { version, ...batch }: Answer = deserialize(bytes);
    // The keys are removed first on this connection, so that none outlives the run.
    const removal = this.#redis.del(resultKey(this.#key, ticket), itemsKey(this.#key, ticket));
    this.#uploads = 0;
    if (version === VERSION) waiter.resolve(batch);
    else waiter.reject(versionMismatch(VERSION, version));
    await removal;
    return true;
  }

  /** Makes up for an event that was missed, and sends again a batch that is neither queued nor answered. */
  async #review(ticket: string, waiter: Waiter): Promise<void> {
    if (waiter.isInTransit) return;
    const [state] = await Promise.all([
      this.#tickets.getJobState(ticket),
      this.#redis.expire(itemsKey(this.#key, ticket), LIFETIME_SECONDS),
    ]);
    // A worker stores its answer before its ticket goes, so they are looked at in the other order.
    if (!(await this.#receive(ticket)) && state === "unknown") await this.#send(ticket, waiter);
  }

  #beatSoon(): void {
    const beat = async (): Promise<void> => {
      const batches = [...this.#waiting];
      const bytes = batches.reduce((total, [, { items }]) => total + items.length, 0);
      if ((await this.#patiently(this.#redis.expire(this.#key, LIFETIME_SECONDS), bytes)) === 0) await this.#upload();
      await this.#patiently(Promise.all(batches.map(([ticket, waiter]) => this.#review(ticket, waiter))), bytes);
      this.#beatSoon();
    };
    if (!this.#end)
      this.#heartbeat = setTimeout(() => beat().catch((error) => this.#lose(error)), 1000 * HEARTBEAT_SECONDS);
  }
}

export async function openSession(address: Address, job: Job, signal?: AbortSignal): Promise<Session> {
  const packed = pack(job);
  const session = new QueueSession(
    address,
    await connect(address.url, address.patienceSeconds, signal),
    job.task,
    packed,
  );
  try {
    await unlessAborted(session.start(), signal);
    return session;
  } catch (error) {
    await session.close();
    const { message } = error as Error;
    throw unreachable(address.url, message, message.includes("OOM") ? ROOM : undefined);
  }
}
