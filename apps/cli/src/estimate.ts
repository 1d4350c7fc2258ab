import { earlyWarnings } from "@glmm-select/formula";
import { misfitWarnings } from "@glmm-select/inference";
import { extendModel, fit, rememberData } from "@glmm-select/model";
import type { Data, Model, Progress, SelectOptions } from "glmm-select";
import { modulesAmong } from "./modules.js";
import { noteWarnings, withProgress } from "./terminal.js";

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

/** Whether a fit needs no more than the model package, which loads in half the time of the whole library. */
export function isPlainFit(options: SelectOptions): boolean {
  return !("components" in options || "starts" in options || "likelihood" in options);
}

/** With what the checks of its fit find among its warnings. */
export function checked(model: Model): Model {
  const found = misfitWarnings(model).filter(({ code }) => !model.warnings.some((known) => known.code === code));
  return found.length > 0 ? extendModel(model, { warnings: [...model.warnings, ...found] }) : model;
}

/** Fits or selects, importing any option that names a module. */
export async function estimate(formula: string, data: Data, options: SelectOptions, selects = false): Promise<Model> {
  noteWarnings(earlyWarnings(formula, data));
  return rememberData(await run(formula, data, options, selects), data);
}

async function run(formula: string, data: Data, options: SelectOptions, selects: boolean): Promise<Model> {
  const modules = modulesAmong(options);
  const hasModules = Object.keys(modules).length > 0;
  if (!selects && !hasModules && isPlainFit(options)) {
    return withProgress((onProgress) => fit(formula, data, { ...options, onProgress }));
  }
  const library = await import("glmm-select");
  const [now, later] = selects ? [library.select, library.selectAsync] : [library.fit, library.fitAsync];
  return awaitProgress<Model>(async (onProgress) =>
    hasModules
      ? later(formula, data, { ...options, ...modules, onProgress })
      : now(formula, data, { ...options, onProgress }),
  );
}
