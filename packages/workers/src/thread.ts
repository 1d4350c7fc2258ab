import { deserialize } from "node:v8";
import { type Batch, createRunner, type Runner } from "@glmm-select/resampling";
import type { Message } from "./message.js";

/** Enough for a few jobs that take turns. Each holds its data. */
const KEPT_JOBS = 3;
const runners = new Map<number, Runner>();

export default async function run({ id, job, items, progress }: Message): Promise<Batch> {
  // Typed arrays are deserialized as views, so this copy keeps the shared memory out of the results.
  const runner = runners.get(id) ?? createRunner(deserialize(Buffer.from(new Uint8Array(job))));
  runners.delete(id);
  runners.set(id, runner);
  for (const old of [...runners.keys()].slice(0, -KEPT_JOBS)) runners.delete(old);
  return runner(items, progress && ((step) => progress.postMessage(step)));
}
