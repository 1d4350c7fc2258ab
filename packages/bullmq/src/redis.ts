// Connections to Redis, and limits on how long anything waits for one.
import { GlmmError } from "@glmm-select/core";
import { Redis } from "ioredis";

/** How long tidying up may take before the connections are cut. */
export const CLOSING_SECONDS = 2;

function refuseUrl(problem: string, hint: string): never {
  throw new GlmmError("invalid-option", `The queue ${problem}.`, hint);
}

/** No message quotes the URL, which may hold a password. */
export function parseUrl(url: string): URL {
  const parsed = URL.canParse(url) ? new URL(url) : null;
  if (!parsed?.host || !["redis:", "rediss:"].includes(parsed.protocol)) {
    refuseUrl("is not a Redis URL", "Write redis://host:6379 or rediss://host, and escape any # / ? in a password.");
  }
  try {
    decodeURIComponent(`${parsed.username}:${parsed.password}`);
  } catch {
    refuseUrl("has a bare % in its name or password", "Write it as %25.");
  }
  if (!/^(?:\/\d*)?$/.test(parsed.pathname)) refuseUrl("names no database by its path", "Give a number, as in /0.");
  return parsed;
}

export function unreachable(url: string, reason: string, hint = "Check the server and the URL."): GlmmError {
  return new GlmmError(
    "queue-failed",
    `Cannot use Redis at ${parseUrl(url).host}: ${reason.replace(/\.$/, "")}.`,
    hint,
  );
}

/** A server that is paused keeps its connections open, so without a limit a command would wait for ever. */
export async function within<T>(seconds: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`it gave no answer for ${Math.round(seconds)} seconds`)), 1000 * seconds);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Waits a little for each step of tidying up, and goes on whatever becomes of it. */
export async function tidyUp(...steps: readonly Promise<unknown>[]): Promise<void> {
  await within(CLOSING_SECONDS, Promise.allSettled(steps)).catch(() => {});
}

/** Fails at once if the server is not there, and afterwards reconnects for as long as it takes. */
export async function connect(url: string, patienceSeconds: number, signal?: AbortSignal): Promise<Redis> {
  // ioredis turns TLS on only for a scheme in lower case, which `href` has.
  const redis = new Redis(parseUrl(url).href, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    disconnectTimeout: 200,
  });
  let fault: Error | undefined;
  redis.on("error", (error: Error) => {
    fault = error;
  });
  const start = async (): Promise<void> => {
    await redis.connect();
    // ioredis would carry on in database 0.
    if (redis.options.db) await redis.select(redis.options.db);
  };
  try {
    await within(patienceSeconds, unlessAborted(start(), signal));
    return redis;
  } catch (error) {
    redis.disconnect();
    throw unreachable(url, (fault ?? (error as Error)).message || "the connection failed");
  }
}

export function unlessAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
