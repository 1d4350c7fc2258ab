import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { queue } from "@glmm-select/bullmq";
import { dataPath, loadData } from "@glmm-select/testing";
import { bootstrap, fit, fitAsync, summary } from "glmm-select";
import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, test } from "vitest";
import { killAll, MAIN, start, startRedis } from "./processes.js";

const FAMILY = new URL("../../workers/test/fixtures/family.js", import.meta.url);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const [sleep, cbpp] = ["sleepstudy", "cbpp"].map(loadData);
let url: string;
let redis: Redis;

async function startWorker(name, ...flags) {
  const args = [
    MAIN,
    "worker",
    "--queue",
    url,
    "--queue-name",
    name,
    "--workers",
    "1",
    "--lock-seconds",
    "2",
    ...flags,
  ];
  return (await start(process.execPath, args, /Ready/)).child;
}

beforeAll(async () => {
  ({ url } = await startRedis());
  redis = new Redis(url);
});
afterAll(() => {
  redis?.disconnect();
  killAll();
});

test("one of two workers is killed mid-run, and the result is the inline one", async () => {
  const [victim] = await Promise.all([startWorker("kill"), startWorker("kill")]);
  const options = { runs: 3000, seed: 7 };
  let killing: Promise<void> | undefined;
  // Frozen first, so that it is known to hold a batch when it dies.
  const killWhileBusy = async () => {
    const active = () => redis.lrange("bull:kill:active", 0, -1);
    for (;;) {
      victim.kill("SIGSTOP");
      const before = await active();
      await new Promise((resolve) => setTimeout(resolve, 50));
      const after = await active();
      if (before.length === 2 && after.length === 2) return void victim.kill("SIGKILL");
      victim.kill("SIGCONT");
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  };
  const onProgress = ({ done }) => {
    if (done > 200) killing ??= killWhileBusy();
  };
  const result = await bootstrap(SLOPES, sleep, { ...options, executor: queue(url, { name: "kill" }), onProgress });
  await killing;
  expect(victim.signalCode).toBe("SIGKILL");
  expect((await redis.xrange("bull:kill:events", "-", "+")).some(([, fields]) => fields[1] === "stalled")).toBe(true);
  expect(result).toEqual(await bootstrap(SLOPES, sleep, options));
  expect(await redis.keys("kill:job:*")).toEqual([]);
});

test("a worker imports only the modules that its command line allows", async () => {
  await Promise.all([startWorker("closed"), startWorker("open", "--allow", fileURLToPath(FAMILY))]);
  const run = (executor) =>
    bootstrap("incidence ~ period + (1 | herd)", cbpp, {
      family: { module: FAMILY, export: "counts" },
      runs: 10,
      executor,
    });
  await expect(run(queue(url, { name: "closed" }))).rejects.toMatchObject({ code: "module-not-allowed" });
  expect(await run(queue(url, { name: "open" }))).toEqual(await run(undefined));
});

test("a cancelled run leaves the queue free, and a worker stops when asked", async () => {
  const worker = await startWorker("cancel");
  const executor = queue(url, { name: "cancel" });
  const endless = bootstrap(SLOPES, sleep, { runs: 1e7, executor, signal: AbortSignal.timeout(1000) });
  await expect(endless).rejects.toMatchObject({ code: "aborted" });
  expect(summary(await fitAsync(SLOPES, sleep, { executor }))).toBe(summary(fit(SLOPES, sleep)));

  const args = [MAIN, "bootstrap", dataPath("sleepstudy.csv"), SLOPES, "--runs", "50", "--json"];
  const { child, output } = await start(process.execPath, [...args, "--queue", url, "--queue-name", "cancel"], /\}\n/);
  expect(JSON.parse(output.slice(output.indexOf("{")))).toEqual(await bootstrap(SLOPES, sleep, { runs: 50 }));
  await expect.poll(() => child.exitCode, { timeout: 10_000 }).toBe(0);
  worker.kill("SIGTERM");
  expect(await once(worker, "exit")).toEqual([0, null]);
});

test("a server that has stopped is a coded error", async () => {
  const { child, port } = await startRedis();
  child.kill("SIGKILL");
  await once(child, "exit");
  await expect(fitAsync(SLOPES, sleep, { executor: queue(`redis://127.0.0.1:${port}`) })).rejects.toMatchObject({
    code: "queue-failed",
  });
});
