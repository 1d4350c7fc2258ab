import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { pathTo, realPath } from "./files.js";
import type { Job } from "./large-jobs.js";
import { brief, duration, medianSeconds, type Rows } from "./timing.js";

/** On Linux a process starts with its parent's peak memory, so a small one stands between. */
const RELAY = 'child_process.execFileSync(process.execPath, process.argv.slice(1), { stdio: "inherit" })';

function runNode(...words: string[]): string {
  return execFileSync(process.execPath, words, { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] });
}

export function isolatedRows(jobs: readonly Job[]): Rows {
  const rows = jobs.map(({ name }) => {
    const [seconds, megabytes] = runNode("--eval", RELAY, fileURLToPath(new URL("isolated.js", import.meta.url)), name)
      .split(" ")
      .map(Number);
    return [name, duration(seconds), `${brief(megabytes)} MB`];
  });
  return [["job", "time", "peak memory"], ...rows];
}

export function commandRows(): Rows {
  const cli = pathTo("apps/cli/dist/main.js");
  const bootstrap = [
    cli,
    "bootstrap",
    realPath("contraception"),
    "use ~ age + urban + (urban | district)",
    "--family",
    "binomial",
    "--runs",
    "5000",
  ];
  const commands: Record<string, string[]> = {
    "bare `node`": ["--eval", ""],
    "`fit` on sleepstudy": [cli, "fit", realPath("sleepstudy"), "Reaction ~ Days + (Days | Subject)"],
    "`bootstrap` of Contraception, 5,000 runs, one thread": [...bootstrap, "--workers", "1"],
    "the same on two threads": [...bootstrap, "--workers", "2"],
  };
  return [
    ["command", "time"],
    ...Object.entries(commands).map(([name, words]) => [name, duration(medianSeconds(() => runNode(...words)))]),
  ];
}
