// pnpm validate [--data FOLDER] [STUDY ...] [--only TEXT] [--pin]
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { readTable } from "@glmm-select/io";
import { type Check, holds, matchesPin } from "./check.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { data: { type: "string" }, only: { type: "string", default: "" }, pin: { type: "boolean" } },
});
const folders = [fileURLToPath(new URL("../../testing/data", import.meta.url)), ...(values.data ? [values.data] : [])];
const pinFile = new URL("../pinned.json", import.meta.url);
const pins = JSON.parse(readFileSync(pinFile, "utf8")) as Record<string, number>;
const tally = { hold: 0, "known gaps": 0, fail: 0 };
const skipped: string[][] = [];
let checkCount = 0;
const brief = (value: number): number => Number(value.toPrecision(6));

async function runCheck({ name, data = [], against = "published", run }: Check): Promise<void> {
  checkCount++;
  const paths = data.flatMap((file) => folders.map((folder) => join(folder, `${file}.csv`)).find(existsSync) ?? []);
  if (paths.length < data.length) {
    console.log(`${name}: skipped, needs ${data.join(", ")}`);
    skipped.push(data.filter((file) => !folders.some((folder) => existsSync(join(folder, `${file}.csv`)))));
    return;
  }
  const tables = await Promise.all(paths.map((path) => readTable(path)));
  const started = process.cpuUsage();
  const rows = await run(...tables);
  console.log(`${name} (${(process.cpuUsage(started).user / 1e6).toFixed(1)} s of CPU)`);
  for (const [k, row] of rows.entries()) {
    const key = `${name} #${k + 1}`;
    if (values.pin && row.gap && !holds(row)) pins[key] = brief(row.ours);
    const [mark, outcome] = holds(row)
      ? (["ok  ", "hold"] as const)
      : row.gap && matchesPin(row, pins[key])
        ? (["gap ", "known gaps"] as const)
        : (["FAIL", "fail"] as const);
    tally[outcome]++;
    const why = row.gap && outcome !== "hold" ? ` (${row.gap}; pinned at ${pins[key] ?? "nothing"})` : "";
    console.log(`  ${mark} ${row.what}: ours ${brief(row.ours)}, ${against} ${brief(row.expected)}${why}`);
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
if (skipped.length > 0) {
  const files = [...new Set(skipped.flat())].sort().join(", ");
  console.log(
    `${skipped.length} of ${checkCount} checks were skipped, and count for nothing above. They need --data with: ${files}.`,
  );
}
if (values.pin) writeFileSync(pinFile, `${JSON.stringify(pins, null, 2)}\n`);
process.exitCode = tally.fail > 0 ? 1 : 0;
