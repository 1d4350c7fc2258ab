// What the page and its worker say to each other.
import type { Progress, Warning } from "@glmm-select/core";
import type { Check } from "@glmm-select/inference";
import type { ReadOptions } from "@glmm-select/io/portable";

export type Command = "fit" | "select";

export interface Source {
  /** Differs between files, so that the worker knows the one that it has read. */
  readonly id: number;
  readonly name: string;
  readonly content: Blob;
  readonly options: ReadOptions;
}

export interface Job {
  readonly source: Source;
  readonly command: Command;
  readonly formula: string;
  readonly options: object;
  /** The options of the report. */
  readonly showing: object;
}

export interface ColumnOutline {
  readonly name: string;
  /** Its type and what it holds, or why it cannot be read. */
  readonly description: string;
  readonly missing: number;
}

export interface Outline {
  readonly rowCount: number;
  readonly columns: readonly ColumnOutline[];
  readonly warnings: readonly Warning[];
}

export interface Failure {
  /** Null for a fault that is no refusal of the input. */
  readonly code: string | null;
  readonly reason: string;
  readonly hint: string;
}

export interface Result {
  readonly report: string;
  /** The saved model, or why this one cannot be saved. */
  readonly saved: string | Failure;
  readonly checks: readonly Check[];
}

export interface Tasks {
  readonly outline: { readonly input: Source; readonly output: Outline };
  readonly analyse: { readonly input: Job; readonly output: Result };
  /** A zip archive of SVG files. */
  readonly plot: { readonly input: Job; readonly output: Blob };
}

export type TaskName = keyof Tasks;

export interface Request<Name extends TaskName = TaskName> {
  readonly task: Name;
  readonly input: Tasks[Name]["input"];
}

export type Reply<Name extends TaskName = TaskName> =
  { readonly progress: Progress } | { readonly output: Tasks[Name]["output"] } | { readonly failure: Failure };
