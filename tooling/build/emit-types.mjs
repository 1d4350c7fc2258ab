import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./workspace.mjs";

/** Writes a declaration file for every source file of the libraries, at its own path under `folder`. `pnpm typecheck` does the checking. */
export function emitTypes(folder) {
  const words = [
    join(ROOT, "node_modules/typescript/bin/tsc"),
    "--project",
    "tooling/build/tsconfig.types.json",
    "--outDir",
    folder,
  ];
  execFileSync(process.execPath, words, { cwd: ROOT, stdio: "inherit" });
}
