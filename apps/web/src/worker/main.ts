import type { Progress } from "@glmm-select/core";
import { failureOf } from "../failure.js";
import type { Reply, Request, TaskName } from "../messages.js";
import { TASKS } from "./tasks.js";

/** A search takes thousands of steps a second, and the page needs only a few. */
const PROGRESS_MILLISECONDS = 80;

const reply = (message: Reply): void => postMessage(message);

async function answer<Name extends TaskName>({ task, input }: Request<Name>): Promise<void> {
  let last = { stage: "", time: 0 };
  const onProgress = (progress: Progress): void => {
    const time = performance.now();
    if (progress.stage === last.stage && time - last.time < PROGRESS_MILLISECONDS) return;
    last = { stage: progress.stage, time };
    reply({ progress });
  };
  try {
    reply({ output: await TASKS[task](input, onProgress) });
  } catch (error) {
    reply({ failure: failureOf(error) });
  }
}

addEventListener("message", ({ data }: MessageEvent<Request>) => answer(data));
