// Runs one task at a time in a Web Worker, and shows its progress.
import type { Progress } from "@glmm-select/core";
import type { Reply, Request, TaskName, Tasks } from "../messages.js";
import { byId, embedded } from "./dom.js";

type Outcome<Name extends TaskName> = Exclude<Reply<Name>, { progress: Progress }>;

const STAGES: Readonly<Record<string, string>> = {
  fit: "Fitting",
  path: "Following the penalized path",
  refit: "Refitting the candidate models",
  refine: "Refining the best model",
  report: "Checking the model and writing the report",
};

function showProgress({ stage, done, total }: Progress): void {
  const bar = byId<HTMLProgressElement>("progress");
  if (total) bar.value = done / total;
  else bar.removeAttribute("value");
  byId("stage").textContent = STAGES[stage] ?? stage;
  byId("steps").textContent = total ? `${done} of ${total}` : done > 0 ? `step ${done}` : "";
}

export class Engine {
  readonly #script = URL.createObjectURL(new Blob([embedded<string>("worker-source")], { type: "text/javascript" }));
  #worker: Worker | null = new Worker(this.#script);
  /** Ends the task in hand with no outcome. */
  #abandon: (() => void) | null = null;

  /** Null if it is cancelled, as it is by any later task. */
  run<Name extends TaskName>(task: Name, input: Tasks[Name]["input"], title: string): Promise<Outcome<Name> | null> {
    this.cancel();
    this.#worker ??= new Worker(this.#script);
    const worker = this.#worker;
    document.body.toggleAttribute("data-busy", true);
    showProgress({ stage: title, done: 0, total: null });
    return new Promise((resolve) => {
      const finish = (outcome: Outcome<Name> | null): void => {
        this.#abandon = worker.onmessage = worker.onerror = null;
        document.body.toggleAttribute("data-busy", false);
        // An unforeseen fault may have left the worker's memory in any state.
        if (outcome === null || ("failure" in outcome && outcome.failure.code === null)) this.#discard();
        resolve(outcome);
      };
      this.#abandon = () => finish(null);
      worker.onmessage = ({ data }: MessageEvent<Reply<Name>>) =>
        "progress" in data ? showProgress(data.progress) : finish(data);
      worker.onerror = ({ message = "the worker did not start" }) =>
        finish({ failure: { code: null, reason: `The work stopped: ${message}`, hint: "" } });
      worker.postMessage({ task, input } satisfies Request<Name>);
    });
  }

  /** A fit is synchronous and hears no message, so its worker is ended. */
  cancel(): void {
    this.#abandon?.();
  }

  #discard(): void {
    this.#worker?.terminate();
    this.#worker = null;
  }
}
