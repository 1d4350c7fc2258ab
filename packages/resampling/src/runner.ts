// The worker's side of every executor.
import { choose, type Progress } from "@glmm-select/core";
import type { Batch, Executor, Job } from "./executor.js";
import { failureOf } from "./failure.js";
import { loadOptions } from "./modules.js";
import { bootstrapTask } from "./tasks/bootstrap.js";
import { manyTask } from "./tasks/many.js";
import { modelTask } from "./tasks/model.js";
import { splitTask, stabilityTask } from "./tasks/subsample.js";
import type { Task, Work } from "./tasks/task.js";

const TASKS: Readonly<Record<string, Task<never, never, unknown>>> = {
  model: modelTask,
  bootstrap: bootstrapTask,
  stability: stabilityTask,
  split: splitTask,
  many: manyTask,
};

/** Works through one batch of a job's items. */
export type Runner = (items: readonly unknown[], onProgress?: (progress: Progress) => void) => Promise<Batch>;

/** Sets a job up on first use, and then works through its batches. An item's result depends on nothing but the item. */
export function createRunner(job: Job): Runner {
  let ready: Promise<Work<never, unknown>> | undefined;
  const setUp = async (): Promise<Work<never, unknown>> =>
    choose("task", job.task, TASKS)({ ...job, options: await loadOptions(job), settings: job.settings as never });
  return async (items, onProgress) => {
    try {
      ready ??= setUp();
      const work = await ready;
      const started = performance.now();
      return { results: work(items as never[], onProgress), milliseconds: performance.now() - started };
    } catch (error) {
      return { error: failureOf(error) };
    }
  };
}

/** Runs on the calling thread, and lets its event loop turn between batches. */
export const inline: Executor = {
  concurrency: 1,
  isInline: true,
  async open(job) {
    const runner = createRunner(job);
    let isClosed = false;
    let last: Promise<unknown> = Promise.resolve();
    return {
      run(items, onProgress) {
        const next = last
          .then(() => new Promise((resolve) => setTimeout(resolve)))
          .then(() => (isClosed ? { results: [], milliseconds: 0 } : runner(items, onProgress)));
        last = next;
        return next;
      },
      async close() {
        isClosed = true;
      },
    };
  },
};
