// What the two ends of a queue agree on.
import { serialize } from "node:v8";
import { GlmmError } from "@glmm-select/core";
import type { Batch } from "@glmm-select/resampling";
import manifest from "../package.json" with { type: "json" };

export const DEFAULT_QUEUE = "glmm-select";
export const DEFAULT_PATIENCE_SECONDS = 30;
/** A job's data and results are dropped this long after its caller was last heard from. */
export const LIFETIME_SECONDS = 60;
/** Results of two versions must not be mixed. */
export const VERSION: string = manifest.version;
const MOST_VALUE_BYTES = 2 ** 29;

/** The data of a BullMQ job, which stands for one batch. It holds none of the user's data, since it never expires. */
export interface Ticket {
  /** The key that holds the serialized job. Once it is gone, the job is cancelled. */
  readonly key: string;
  readonly reports: boolean;
  readonly version?: string;
  /** Always no items. A worker that knows of no versions looks for them here, and so gives an answer that shows it. */
  readonly items: string;
}

export type Answer = Batch & { readonly version?: string };

export function ticketFor(key: string, reports: boolean): Ticket {
  return { key, reports, version: VERSION, items: serialize([]).toString("base64") };
}

export function itemsKey(key: string, ticket: string): string {
  return `${key}:${ticket}:items`;
}

export function resultKey(key: string, ticket: string): string {
  return `${key}:${ticket}`;
}

/** Serialized for one Redis value. */
export function pack(value: unknown): Buffer {
  const bytes = serialize(value);
  if (bytes.length <= MOST_VALUE_BYTES) return bytes;
  const cause = `The job takes ${Math.ceil(bytes.length / 2 ** 20)} MB, and one Redis value holds at most 512 MB.`;
  throw new GlmmError("too-large", cause, 'Run it on threads, or name fewer columns than "." does.');
}

export function versionMismatch(client: string | undefined, worker: string | undefined): GlmmError {
  const [ours, theirs] = [client, worker].map((version) => (version ? `version ${version}` : "an older version"));
  const cause = `The run was started by ${ours} of glmm-select, and a worker runs ${theirs}.`;
  return new GlmmError("version-mismatch", cause, "Install one version on every machine.");
}
