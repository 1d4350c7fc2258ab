import {
  type Data,
  fit,
  fitAsync,
  type Model,
  type Progress,
  type SelectOptions,
  select,
  selectAsync,
} from "glmm-select";
import { modulesAmong } from "./modules.js";
import { withProgress } from "./terminal.js";

/** `withProgress` for work that outlasts the call. */
export async function awaitProgress<T>(work: (onProgress?: (progress: Progress) => void) => Promise<T>): Promise<T> {
  try {
    return await withProgress((draw) =>
      work(draw && ((step) => draw({ ...step, done: Math.min(step.done, (step.total ?? Infinity) - 1) }))),
    );
  } finally {
    // Clears the line.
    withProgress(() => {});
  }
}

/** Fits or selects, importing any option that names a module. */
export function estimate(formula: string, data: Data, options: SelectOptions, selects = false): Promise<Model> {
  const modules = modulesAmong(options);
  const [now, later] = selects ? [select, selectAsync] : [fit, fitAsync];
  const estimator = Object.keys(modules).length > 0 ? later : now;
  return awaitProgress<Model>(async (onProgress) => estimator(formula, data, { ...options, ...modules, onProgress }));
}
