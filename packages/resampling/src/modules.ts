// Functions cannot be copied to a worker, so an option that is code travels as the name of its module.
import { GlmmError } from "@glmm-select/core";
import type { Job, ModuleReference } from "./executor.js";

const CODE_OPTIONS = ["family", "likelihood", "covariance", "penalty", "criterion"] as const;

/** `T`, where each option that is code may be a reference to it. */
export type Portable<T> = {
  readonly [K in keyof T]: K extends (typeof CODE_OPTIONS)[number] ? T[K] | ModuleReference : T[K];
};

function holdsCode(value: unknown): boolean {
  if (typeof value === "function") return true;
  if (Array.isArray(value)) return value.some(holdsCode);
  return typeof value === "object" && value !== null && Object.values(value).some((part) => typeof part === "function");
}

export function splitModules(given: object, isInline: boolean): Pick<Job, "options" | "modules"> {
  const options: Record<string, unknown> = { ...given };
  const modules: Record<string, Job["modules"][string]> = {};
  for (const name of CODE_OPTIONS) {
    const value = options[name];
    if (typeof value === "object" && value !== null && "module" in value) {
      const { module, export: member = "default" } = value as ModuleReference;
      const specifier = typeof module === "string" ? module : module?.href;
      if (typeof specifier !== "string" || specifier.startsWith(".")) {
        const hint = 'Write { module: new URL("./file.js", import.meta.url) }.';
        throw new GlmmError("invalid-option", `The module of ${name} is not an absolute URL or path.`, hint);
      }
      modules[name] = { module: specifier, export: member };
      delete options[name];
    } else if (!isInline && holdsCode(value)) {
      const hint = "Give its name, or export it from a file and give { module, export }.";
      throw new GlmmError("invalid-option", `The option ${name} holds functions, which cannot go to a worker.`, hint);
    }
  }
  return { options, modules };
}

/** A job's options, with its modules imported. */
export async function loadOptions({ options, modules }: Pick<Job, "options" | "modules">): Promise<object> {
  const loaded = { ...options };
  for (const [name, { module, export: member }] of Object.entries(modules)) {
    const exported = await import(/* @vite-ignore */ /* webpackIgnore: true */ module).catch((error: Error) => {
      throw new GlmmError(
        "unreadable-file",
        `Cannot import "${module}": ${error.message}.`,
        "Every worker needs it at that place.",
      );
    });
    if (exported[member] === undefined) {
      throw new GlmmError(
        "invalid-option",
        `"${module}" has no export "${member}".`,
        `Export the ${name}, or name its export.`,
      );
    }
    loaded[name] = exported[member];
  }
  return loaded;
}
