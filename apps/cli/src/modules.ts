// A user's own family or penalty, named on the command line by its file.
import { pathToFileURL } from "node:url";

const MODULE = /^(.+\.[cm]?js)(?:#(\w+))?$/;
const CODE_FLAGS = ["family", "likelihood", "covariance", "penalty", "criterion"];

export function moduleUrl(path: string): string {
  return path.startsWith("file:") ? path : pathToFileURL(path).href;
}

/** The options among `flags` that read "file.js" or "file.js#export", as references. */
export function modulesAmong(flags: object): object {
  const references = Object.entries(flags).flatMap(([name, value]) => {
    const match = CODE_FLAGS.includes(name) && MODULE.exec(String(value));
    return match ? [[name, { module: moduleUrl(match[1]), export: match[2] }]] : [];
  });
  return Object.fromEntries(references);
}
