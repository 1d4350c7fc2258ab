import type { DataReference } from "@glmm-select/model";
import * as z from "zod/mini";

export function referenceSchema(): z.ZodMiniType<DataReference> {
  return z.object({});
}
