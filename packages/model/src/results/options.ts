import { choose } from "@glmm-select/core";

/** The option's value if it is one of `allowed`, and the first of them if it is not given. */
export function oneOf<T extends string>(option: string, value: T | undefined, allowed: readonly T[]): T {
  return choose(option, String(value ?? allowed[0]), Object.fromEntries(allowed.map((name) => [name, name])));
}
