// pnpm validate [--data FOLDER] [STUDY ...] [--only TEXT]
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { readTable } from "@glmm-select/io";
import { type Check, holds } from "./check.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { data: { type: "string" }, only: { type: "string", default: "" } },
});
const folders = [fileURLToPath(new URL("../../testing/data", import.meta.url)), ...(values.data ? [values.data] : [])];
const tally = { hold: 0, "known gaps": 0, fail: 0, "checks skipped for want of data": 0 };
const brief = (value: number): number => Number(value.toPrecision(6));

async function runCheck({ name, data = [], run }: Check): Promise<void> {
  const paths = data.flatMap((file) => folders.map((folder) => join(folder, `${file}.csv`)).find(existsSync) ?? []);
  if (paths.length < data.length) {
    console.log(`${name}: skipped, needs ${data.join(", ")}`);
    tally["checks skipped for want of data"]++;
    return;
  }
  const tables = await Promise.all(paths.map((path) => readTable(path)));
  const started = process.cpuUsage();
  const rows = await run(...tables);
  console.log(`${name} (${(process.cpuUsage(started).user / 1e6).toFixed(1)} s of CPU)`);
  for (const row of rows) {
    const [mark, outcome] = holds(row)
      ? (["ok  ", "hold"] as const)
      : row.gap
        ? (["gap ", "known gaps"] as const)
        : (["FAIL", "fail"] as const);
    tally[outcome]++;
    const why = outcome === "known gaps" ? ` (${row.gap})` : "";
    console.log(`  ${mark} ${row.what}: ours ${brief(row.ours)}, published ${brief(row.published)}${why}`);
  }
}

const studies = new URL("studies/", import.meta.url);
for (const study of positionals.length > 0
  ? positionals
  : readdirSync(studies).map((file) => file.replace(/\.js$/, ""))) {
  const { checks } = (await import(new URL(`${study}.js`, studies).href)) as { checks: readonly Check[] };
  for (const check of checks.filter(({ name }) => name.includes(values.only))) {
    await runCheck(check).catch((error: Error) => {
      console.log(`${check.name}\n  FAIL ${error.message}`);
      tally.fail++;
    });
  }
}
console.log(
  Object.entries(tally)
    .map(([outcome, count]) => `${count} ${outcome}`)
    .join(", "),
);
process.exitCode = tally.fail > 0 ? 1 : 0;
