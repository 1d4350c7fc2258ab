import type { MessagePort } from "node:worker_threads";

/** One batch on its way to a thread. */
export interface Message {
  readonly id: number;
  /** The serialized job. The memory is shared, so sending it copies nothing, and a thread reads it once. */
  readonly job: SharedArrayBuffer;
  readonly items: readonly unknown[];
  readonly progress?: MessagePort;
}
