import type { DataReference } from "@glmm-select/model";
import * as z from "zod/mini";

export function referenceSchema(): z.ZodMiniType<DataReference> {
  const [texts, places] = [z.array(z.string()), z.array(z.int().check(z.nonnegative()))];
  const input = z.object({
    name: z.string(),
    kind: z.enum(["numeric", "logical", "factor"]),
    levels: z.optional(texts),
    numbers: z.optional(z.object({ mean: z.number(), least: z.number(), most: z.number() })),
  });
  const aliases = z
    .object({
      terms: z.array(
        z.object({
          variables: texts,
          contrasts: z.array(z.boolean()),
          positions: places,
          categories: z.optional(places),
        }),
      ),
      factors: z.array(z.object({ variable: z.string(), levels: texts })),
      relations: z.array(z.object({ weights: z.array(z.number()), tolerance: z.number() })),
    })
    .check(z.refine(({ terms, relations }) => terms.flatMap(({ positions }) => positions).length === relations.length));
  return z.object({
    inputs: z.array(input),
    readings: z.array(z.object({ variable: z.string(), inputs: texts })),
    aliases: z.nullable(aliases),
  });
}
