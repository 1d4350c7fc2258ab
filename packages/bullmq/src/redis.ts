// What the two ends of a queue agree on.
import { GlmmError } from "@glmm-select/core";
import { Redis } from "ioredis";

export const DEFAULT_QUEUE = "glmm-select";
/** A job's data and results are dropped this long after its caller was last heard from. */
export const LIFETIME_SECONDS = 600;

/** The data of a BullMQ job: one batch. */
export interface Ticket {
  /** The key that holds the serialized job. Once it is gone, the job is cancelled. */
  readonly key: string;
  /** Serialized, in base 64. */
  readonly items: string;
  readonly reports: boolean;
}

export function resultKey(key: string, ticket: string): string {
  return `${key}:${ticket}`;
}

export function requireName(name: string): void {
  if (typeof name === "string" && /^[\w.-]+$/.test(name)) return;
  throw new GlmmError("invalid-option", `The queue's name is "${name}".`, "Use letters, digits, dots and dashes.");
}

/** Without any password. */
export function hostOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : null;
  if (parsed?.host && ["redis:", "rediss:"].includes(parsed.protocol)) return parsed.host;
  throw new GlmmError("invalid-option", "The queue is not a Redis URL.", "Write redis://host:6379 or rediss://host.");
}

export function unreachable(url: string, reason: string): GlmmError {
  return new GlmmError(
    "queue-failed",
    `Cannot use Redis at ${hostOf(url)}: ${reason}.`,
    "Check the server and the URL.",
  );
}

/** Fails at once if the server is not there, and afterwards reconnects for as long as it takes. */
export async function connect(url: string): Promise<Redis> {
  hostOf(url);
  const redis = new Redis(url, { lazyConnect: true, maxRetriesPerRequest: null });
  let fault: Error | undefined;
  redis.on("error", (error: Error) => {
    fault = error;
  });
  try {
    await redis.connect();
    return redis;
  } catch (error) {
    redis.disconnect();
    throw unreachable(url, (fault ?? (error as Error)).message || "the connection failed");
  }
}
