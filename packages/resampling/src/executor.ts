import type { Progress } from "@glmm-select/core";
import type { Failure } from "./failure.js";
import type { PackedTable } from "./table.js";

/** Where to find a family, penalty or other object that is code. */
export interface ModuleReference {
  /** An absolute URL or path, as from `new URL("./family.js", import.meta.url)`. */
  readonly module: string | { readonly href: string };
  /** "default" by default. */
  readonly export?: string;
}

/** What every item of a run shares. It survives a structured clone, and goes to each worker once. */
export interface Job {
  /** The name of the work, such as "bootstrap". */
  readonly task: string;
  /** The model, or the candidates. */
  readonly formula: string;
  /** The columns that the job needs. */
  readonly table: PackedTable;
  /** Those of `fit` or `select`. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The options that a worker must import. It imports nothing else. */
  readonly modules: Readonly<Record<string, { readonly module: string; readonly export: string }>>;
  /** The task's own. */
  readonly settings: unknown;
}

/** A result for each item, or the refusal of the whole job. */
export type Batch =
  { readonly results: readonly unknown[]; readonly milliseconds: number } | { readonly error: Failure };

/** One job, open on an executor. */
export interface Session {
  /** The answer of `createRunner(job)`, wherever that runs. */
  run(items: readonly unknown[], onProgress?: (progress: Progress) => void): Promise<Batch>;
  /** Cancels whatever is still running. */
  close(): Promise<void>;
}

/** A place where jobs run. */
export interface Executor {
  /** How many batches it can work on at once. */
  readonly concurrency: number;
  /** True where a job is not copied, so that its options may hold functions. */
  readonly isInline?: boolean;
  /** `signal` fires if the caller gives up before the session is there. */
  open(job: Job, signal?: AbortSignal): Promise<Session>;
}
