import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose, loadData } from "@glmm-select/testing";
import { bootstrap } from "glmm-select";
import { expect, test } from "vitest";

const SLOPES = "Reaction ~ Days + (Days | Subject)";
const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const run = (command, data, ...args) =>
  spawnSync(process.execPath, [at("../dist/main.js"), command, dataPath(`${data}.csv`), ...args], { encoding: "utf8" });
const json = (command, ...args) => JSON.parse(run(command, "sleepstudy", ...args, "--json").stdout);

test("fit gives each fixed effect a test", () => {
  const { df, statistic, p } = json("fit", SLOPES, "--reml", "--test", "kenward-roger").fixed[1];
  expectClose([df, statistic, p * 1e6], [17, 6.771, 3.264], 1e-3);
});

test("bootstrap on threads is the library's", async () => {
  const wanted = await bootstrap(SLOPES, loadData("sleepstudy"), { runs: 50, seed: 4 });
  expect(json("bootstrap", SLOPES, "--runs", "50", "--seed", "4", "--workers", "2")).toEqual(wanted);
});

test("stability lists every candidate", () => {
  expect(json("stability", SLOPES, "--runs", "3").frequencies[0]).toEqual({
    term: "Days",
    part: "fixed",
    frequency: 1,
  });
});

test("fit-many streams CSV, with a family from a module", () => {
  const family = `${at("../../../packages/workers/test/fixtures/family.js")}#counts`;
  const { stdout } = run("fit-many", "cbpp", "~ period + (1 | herd)", "--family", family);
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => line.split(",")[0]),
  ).toEqual(["response", "incidence", "incidence", "size", "size"]);
});

test("contrasts, and a comparison that is refused", () => {
  expectClose(json("anova", SLOPES, "--contrast", "(Intercept)=1, Days=9").contrasts[0].estimate, 345.611, 1e-3);
  const { status, stderr } = run("compare", "sleepstudy", SLOPES, "Reaction ~ (Days | Subject)", "--reml");
  expect([status, stderr]).toEqual([2, expect.stringContaining("not-comparable")]);
});
