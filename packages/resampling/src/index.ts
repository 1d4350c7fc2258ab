export { type Bootstrap, type BootstrapOptions, bootstrap } from "./bootstrap.js";
export type { Batch, Executor, Job, ModuleReference, Session } from "./executor.js";
export type { Failure } from "./failure.js";
export { type FitManyOptions, fitMany } from "./many.js";
export type { Portable } from "./modules.js";
export {
  BOOTSTRAP_OPTIONS,
  FIT_MANY_OPTIONS,
  QUEUE_OPTIONS,
  SPLIT_TEST_OPTIONS,
  STABILITY_OPTIONS,
  THREAD_OPTIONS,
  WORKER_OPTIONS,
} from "./options.js";
export type { RunOptions } from "./run.js";
export { createRunner, inline, type Runner } from "./runner.js";
export { fitAsync, selectAsync } from "./single.js";
export {
  type SplitTest,
  type SplitTestOptions,
  type Stability,
  type StabilityOptions,
  splitTest,
  stability,
} from "./subsample.js";
export type { ResponseFit } from "./tasks/many.js";
