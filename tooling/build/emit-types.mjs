import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./workspace.mjs";

/** Writes a declaration file for every source file, at its own path under `folder`. `pnpm typecheck` does the checking. */
export function emitTypes(folder) {
  const emit = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--noCheck"];
  const words = [join(ROOT, "node_modules/typescript/bin/tsc"), ...emit, "--rootDir", ".", "--outDir", folder];
  execFileSync(process.execPath, words, { cwd: ROOT, stdio: "inherit" });
}
