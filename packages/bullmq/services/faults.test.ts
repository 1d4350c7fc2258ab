// What becomes of a run when Redis pauses, forgets or is addressed wrongly.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { queue, startWorker } from "@glmm-select/bullmq";
import { inline } from "@glmm-select/resampling";
import { dataPath, loadData } from "@glmm-select/testing";
import { Queue, Worker } from "bullmq";
import { bootstrap, fitAsync } from "glmm-select";
import { Redis } from "ioredis";
import { afterEach, expect, test } from "vitest";
import { killAll, MAIN, start, startRedis } from "./processes.js";

const FORMULA = "Reaction ~ Days + (1 | Subject)";
const sleep = loadData("sleepstudy");
const cleanUps = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  killAll();
});

function inspect(url) {
  const redis = new Redis(url, { maxRetriesPerRequest: null }).on("error", () => {});
  cleanUps.push(() => redis.disconnect());
  return redis;
}

async function serve(url, executor = inline) {
  const worker = await startWorker(url, { executor, lockSeconds: 2, patienceSeconds: 5 });
  cleanUps.push(() => worker.close());
}

const outcomeOf = (url, options = {}, patienceSeconds = 5) =>
  fitAsync(FORMULA, sleep, { ...options, executor: queue(url, { patienceSeconds }) }).catch((error) => error);
const queued = (redis) =>
  expect.poll(() => redis.llen("bull:glmm-select:wait"), { timeout: 30_000 }).toBeGreaterThan(0);

test("a paused server ends a run by its patience or by its signal, before the run starts and during it", async () => {
  const { child, url } = await startRedis();
  const controller = new AbortController();
  const during = [outcomeOf(url, {}, 2), outcomeOf(url, { signal: controller.signal }, 1000)];
  const redis = inspect(url);
  await expect.poll(() => redis.llen("bull:glmm-select:wait"), { timeout: 30_000 }).toBe(2);
  child.kill("SIGSTOP");
  const before = [outcomeOf(url, {}, 1), outcomeOf(url, { signal: controller.signal }, 1000)];
  setTimeout(() => controller.abort(), 100);
  const outcomes = await Promise.all([...during, ...before]);
  expect(outcomes.map(({ code }) => code)).toEqual(["queue-failed", "aborted", "queue-failed", "aborted"]);
  await expect(startWorker(url, { executor: inline, patienceSeconds: 1 })).rejects.toMatchObject({
    code: "queue-failed",
  });
});

test("the commands exit although their server is paused", async () => {
  const { child: server, url } = await startRedis();
  const flags = ["--queue", url, "--patience-seconds", "2"];
  const { child: worker } = await start(process.execPath, [MAIN, "worker", ...flags, "--queue-name", "idle"], /Ready/);
  const args = [MAIN, "bootstrap", dataPath("sleepstudy.csv"), FORMULA, ...flags];
  const { child: client } = await start(process.execPath, args, /waits/);
  await queued(inspect(url));
  server.kill("SIGSTOP");
  worker.kill("SIGTERM");
  expect(await Promise.all([client, worker].map((own) => once(own, "exit")))).toEqual([
    [2, null],
    [0, null],
  ]);
});

test("a server that restarts from an earlier snapshot changes no result", async () => {
  const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
  cleanUps.push(() => rmSync(folder, { recursive: true }));
  const { child, port, url } = await startRedis(["--dir", folder]);
  const redis = inspect(url);
  await serve(url);
  let step: Promise<void> | undefined;
  let isSaved = false;
  const restart = async () => {
    child.kill("SIGKILL");
    await once(child, "exit");
    await startRedis(["--dir", folder], port);
  };
  const onProgress = ({ done }) => {
    if (done > 20 && !isSaved) isSaved = Boolean(redis.save());
    if (done > 300) step ??= restart();
  };
  const executor = queue(url, { concurrency: 2 });
  const result = await bootstrap(FORMULA, sleep, { runs: 1500, executor, onProgress });
  await step;
  expect(child.signalCode).toBe("SIGKILL");
  expect(result).toEqual(await bootstrap(FORMULA, sleep, { runs: 1500 }));
});

test.each([
  ["once, it is sent again", 1, { nobs: 180 }],
  ["every time, the run fails", Infinity, { code: "queue-failed", hint: expect.stringContaining("noeviction") }],
])("when a batch is evicted %s", async (_, times, expected) => {
  const { url } = await startRedis();
  const redis = inspect(url);
  let evictions = 0;
  const evicting = async (job) => {
    const session = await inline.open(job);
    const run = async (items) => {
      if (evictions++ < times) await redis.del(await redis.keys("glmm-select:job:*"));
      return session.run(items);
    };
    return { ...session, run };
  };
  await serve(url, { concurrency: 1, open: evicting });
  expect(await outcomeOf(url)).toMatchObject(expected);
  expect(evictions).toBeGreaterThan(1);
});

test("a scheme in capitals still speaks TLS, so the password is never in the clear", async () => {
  const received = [];
  const server = createServer((socket) => socket.once("data", (bytes) => received.push(bytes) && socket.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUps.push(() => server.close());
  const { code, message } = await outcomeOf(` REDISS://:made-up@127.0.0.1:${server.address().port}`);
  // 22 opens a TLS handshake.
  expect([code, received[0][0]]).toEqual(["queue-failed", 22]);
  expect(message + received.join()).not.toContain("made-up");
});

test("a bad password, a database that is not there and a job too large are coded errors", async () => {
  const { url, port } = await startRedis(["--requirepass", "50%"]);
  const withPassword = (password) => `redis://:${password}@127.0.0.1:${port}`;
  expect(() => queue(withPassword("50%"))).toThrow("%25");
  expect(() => queue(`${url}/results`)).toThrow("database");
  expect(await outcomeOf(withPassword("wrong"))).toMatchObject({ code: "queue-failed" });
  expect((await outcomeOf(`${withPassword("50%25")}/99`)).message).toContain("DB index is out of range");
  const job = { task: "model", table: new Uint8Array(2 ** 29) };
  await expect(queue(withPassword("50%25")).open(job)).rejects.toMatchObject({ code: "too-large" });
  await serve(`${withPassword("50%25")}/3`);
  expect(await outcomeOf(`${withPassword("50%25")}/3`)).toMatchObject({ nobs: 180 });
});

test.each(["SIGINT", "SIGKILL"])("after %s, none of a client's data stays in Redis for good", async (signal) => {
  const { url } = await startRedis();
  const redis = inspect(url);
  const args = [MAIN, "fit-many", dataPath("sleepstudy.csv"), "~ Days", "--response", "Reaction", "--queue", url];
  const { child } = await start(process.execPath, args, /waits/);
  await queued(redis);
  const [ticket] = await redis.lrange("bull:glmm-select:wait", 0, -1);
  expect(
    deserialize(Buffer.from(JSON.parse(await redis.hget(`bull:glmm-select:${ticket}`, "data")).items, "base64")),
  ).toEqual([]);
  child.kill(signal);
  expect(await once(child, "exit")).toEqual([null, signal]);
  const lifetimes = await Promise.all((await redis.keys("glmm-select:*")).map((key) => redis.ttl(key)));
  expect(lifetimes.map((seconds) => seconds > 0 && seconds <= 60)).toEqual(signal === "SIGINT" ? [] : [true, true]);
  expect(await redis.llen("bull:glmm-select:wait")).toBe(signal === "SIGINT" ? 0 : 1);
});

test("a client and a worker refuse each other's work unless their versions agree", async () => {
  const { url } = await startRedis();
  const connection = inspect(url);
  const answer = ({ id, data }) => connection.set(`${data.key}:${id}`, serialize({ results: [], milliseconds: 0 }));
  const unversioned = new Worker("glmm-select", answer, { connection });
  expect(await outcomeOf(url)).toMatchObject({ code: "version-mismatch" });
  await unversioned.close();

  await serve(url);
  const tickets = new Queue("glmm-select", { connection });
  await connection.set("other", "");
  await tickets.add("model", { key: "other", version: "99.0.0" }, { jobId: "first" });
  await expect.poll(() => connection.exists("other:first"), { timeout: 30_000 }).toBe(1);
  expect(deserialize(await connection.getBuffer("other:first")).error.message).toContain("version 99.0.0");
});
