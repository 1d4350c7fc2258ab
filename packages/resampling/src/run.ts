// The caller's side: cuts a run into batches, keeps the executor busy, and hands the results back in order.
import {
  checkValues,
  createReporter,
  type OptionsOf,
  type OptionTable,
  type Progress,
  type ProgressOptions,
  refuseUnknownOptions,
} from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import type { Executor, Job, Session } from "./executor.js";
import { errorOf } from "./failure.js";
import { packTable } from "./mentions.js";
import { splitModules } from "./modules.js";
import { RUN_OPTIONS } from "./options.js";
import { inline } from "./runner.js";

/** Where a run's fits take place, and how to follow or stop it. */
export interface RunOptions extends ProgressOptions, OptionsOf<typeof RUN_OPTIONS> {}

/** A batch is worth this much work: enough to hide its messages, and little enough for progress and a balanced end. */
const BATCH_MILLISECONDS = 60;
const LEAST_MILLISECONDS = 5;
const SIGNAL_MILLISECONDS = 20;

export function createJob(task: string, formula: string, data: Data, given: RunOptions, settings: object): Job {
  const { executor = inline, onProgress: _progress, signal: _signal, ...options } = given;
  const table = packTable(toTable(data), formula, { ...options, ...settings });
  return { task, formula, table, settings, ...splitModules(options, executor.isInline === true) };
}

/** Checks a function's `own` options. The values of the `passed` ones are checked where the fits run. */
export function checkRunOptions(owner: string, options: object, passed: readonly string[], own: OptionTable): void {
  const table = { ...own, ...RUN_OPTIONS };
  refuseUnknownOptions(owner, options, [...passed, ...Object.keys(table)]);
  checkValues(options, table);
}

/** Opens a session, unless `check` throws first. A server that does not answer must not outlast the signal. */
async function openUnlessAborted(executor: Executor, job: Job, check: () => void): Promise<Session> {
  const controller = new AbortController();
  const opening = executor.open(job, controller.signal);
  let timer: ReturnType<typeof setInterval> | undefined;
  try {
    return await new Promise((resolve, reject) => {
      opening.then(resolve, reject);
      timer = setInterval(() => Promise.resolve().then(check).catch(reject), SIGNAL_MILLISECONDS);
    });
  } catch (error) {
    controller.abort(error);
    opening.then((session) => session.close()).catch(() => {});
    throw error;
  } finally {
    clearInterval(timer);
  }
}

export interface Plan {
  readonly count: number;
  item(k: number): unknown;
  /** Under this name the finished items are reported. Without one, the work reports its own steps. */
  readonly stage?: string;
}

export async function* stream<T>(job: Job, { count, item, stage }: Plan, options: RunOptions): AsyncGenerator<T> {
  const { executor = inline, signal } = options;
  const [report, checkSignal] = [createReporter(options), createReporter({ signal })];
  const check = (): void => checkSignal(stage ?? "fit", 0);
  check();
  const session = await openUnlessAborted(executor, job, check);
  const { concurrency } = executor;
  const finished = new Map<number, readonly unknown[]>();
  const faults: unknown[] = [];
  let [sent, done, running, timed, spent] = [0, 0, 0, 0, 0];
  let wake = (): void => {};
  let isOver = false;

  const fail = (error: unknown): void => {
    faults.push(error);
    wake();
  };
  const relay = ({ stage: own, done: step, total }: Progress): void => {
    try {
      if (!isOver) report(own, step, total ?? undefined);
    } catch (error) {
      fail(error);
      // Only on the calling thread can an exception stop the fit.
      if (executor.isInline) throw error;
    }
  };
  const launch = (): void => {
    // The second bound holds the run back while its reader is slow.
    while (
      !isOver &&
      faults.length === 0 &&
      sent < count &&
      running < 2 * concurrency &&
      finished.size < 16 * concurrency
    ) {
      const each = timed > 0 ? spent / timed + 1e-3 : Infinity;
      const fair = Math.max(LEAST_MILLISECONDS / each, (count - sent) / (4 * concurrency));
      const size = Math.min(count - sent, Math.max(1, Math.floor(Math.min(BATCH_MILLISECONDS / each, fair))));
      const first = sent;
      const items = Array.from({ length: size }, (_, k) => item(first + k));
      sent += size;
      running++;
      session
        .run(items, stage ? undefined : relay)
        .then((batch) => {
          running--;
          if (isOver) return;
          if ("error" in batch) throw errorOf(batch.error);
          finished.set(first, batch.results);
          // Old timings fade, since the first fits run before the code is compiled.
          [done, timed, spent] = [done + size, timed / 2 + size, spent / 2 + batch.milliseconds];
          if (stage) report(stage, done, count);
          launch();
          wake();
        })
        .catch(fail);
    }
  };

  try {
    if (stage) report(stage, 0, count);
    for (let next = 0; next < count; ) {
      launch();
      if (faults.length > 0) throw faults[0];
      check();
      const results = finished.get(next);
      if (results) {
        finished.delete(next);
        next += results.length;
        for (const result of results) {
          check();
          yield result as T;
        }
        continue;
      }
      // A signal need be no more than a flag, so it is looked at and not listened to.
      const timer = signal && setTimeout(() => wake(), SIGNAL_MILLISECONDS);
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
      clearTimeout(timer);
    }
  } finally {
    isOver = true;
    await session.close();
  }
}

export async function collect<T>(job: Job, plan: Plan, options: RunOptions): Promise<T[]> {
  const results: T[] = [];
  for await (const result of stream<T>(job, plan, options)) results.push(result);
  return results;
}

/** The `runs` replicates of a job, and its description of itself, which is the item null. */
export async function replicate<Head, T>(job: Job, runs: number, options: RunOptions): Promise<[Head, T[]]> {
  const { onProgress } = options;
  const counting =
    onProgress && ((step: Progress) => onProgress({ ...step, done: Math.max(0, step.done - 1), total: runs }));
  const plan = { count: runs + 1, item: (k: number) => (k === 0 ? null : k - 1), stage: job.task };
  const [head, ...rest] = await collect(job, plan, { ...options, onProgress: counting });
  return [head as Head, rest as T[]];
}
