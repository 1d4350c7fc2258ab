// pnpm bench [SECTION ...] [--no-peers] [--only TEXT] prints the tables of docs/performance.md.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { choose } from "@glmm-select/core";
import { kernelRows } from "./kernels.js";
import { hugeJobs, largeJobs } from "./large-jobs.js";
import { partJobs } from "./part-jobs.js";
import { commandRows, isolatedRows } from "./processes.js";
import { RACES, type Race, raceRows } from "./races.js";
import { EVERYDAY_RACES, HARD_RACES } from "./shapes.js";
import type { Rows } from "./timing.js";
import { wideJobs } from "./wide-jobs.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { "no-peers": { type: "boolean" }, only: { type: "string", default: "" } },
});
const race = (races: readonly Race[]) => (): Rows =>
  raceRows(
    races.filter(({ name }) => name.includes(values.only)),
    !values["no-peers"],
  );
const SECTIONS: Readonly<Record<string, () => Rows | Promise<Rows>>> = {
  kernels: kernelRows,
  races: race(RACES),
  hard: race(HARD_RACES),
  everyday: race(EVERYDAY_RACES),
  large: () => isolatedRows(largeJobs),
  huge: () => isolatedRows(hugeJobs),
  parts: () => isolatedRows(partJobs),
  wide: () => isolatedRows(wideJobs),
  commands: commandRows,
};

console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  const [header, ...rows] = await choose("section", name, SECTIONS)();
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n## ${name}\n\n${lines.join("\n")}`);
}
