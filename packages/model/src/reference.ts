import type { Design } from "@glmm-select/formula";

/** What a saved model keeps about its data. Plain JSON. */
export type DataReference = Record<never, never>;

/** `kept` is `whole` without its aliased columns. It is called on first use, after the fit's workspace has ended. */
export function referenceOf(_whole: Design, _kept: Design): DataReference {
  return {};
}
