import type { Model } from "../model.js";

/** What `console.log` shows of a model. */
export function inspectModel(model: Model): string {
  return model.formula;
}
