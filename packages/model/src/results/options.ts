import { choose, GlmmError } from "@glmm-select/core";

/** The option's value if it is one of `allowed`, and the first of them if it is not given. @internal */
export function oneOf<T extends string>(option: string, value: T | undefined, allowed: readonly T[]): T {
  return choose(option, String(value ?? allowed[0]), Object.fromEntries(allowed.map((name) => [name, name])));
}

/** The coverage of an interval, checked. @internal */
export function levelOf({ level = 0.95 }: { readonly level?: number }): number {
  if (typeof level === "number" && level > 0 && level < 1) return level;
  throw new GlmmError("invalid-option", `level is ${level}.`, "Give a number between 0 and 1, such as 0.95.");
}
