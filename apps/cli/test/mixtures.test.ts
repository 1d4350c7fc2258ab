import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose } from "@glmm-select/testing";
import { afterAll, expect, test } from "vitest";

const MAIN = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "glmm-mixtures-"));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (command, data, ...args) =>
  spawnSync(process.execPath, [MAIN, command, dataPath(`${data}.csv`), ...args], { encoding: "utf8" });

function reported(...args) {
  const path = join(folder, "report.html");
  const { stdout, stderr, status } = run(...args, "--json", "--report", path);
  expect(status, stderr).toBe(0);
  const page = readFileSync(path, "utf8");
  expect(page).not.toContain("NaN");
  return [JSON.parse(stdout), page];
}

test("select --components", () => {
  const [model, page] = reported("select", "sleepstudy", "Reaction ~ Days + (Days | Subject)", "--components", "2");
  expectClose(model.components[0].weight + model.components[1].weight, 1, 1e-12);
  expect(model.membership.probabilities).toHaveLength(18);
  expect(page).toContain("Terms of each class");
});

test("fit --likelihood gaussian-mixture", () => {
  const [model, page] = reported(
    "fit",
    "sleepstudy",
    "Reaction ~ Days + (1 | Subject)",
    "--likelihood",
    "gaussian-mixture",
  );
  expect(model.components).toHaveLength(31);
  expect(page).toContain("The density of (Intercept) within Subject");
});

test("cluster", () => {
  const markers = ["--marker", "lbili ~ month + (1 | id)", "--marker", "binomial: spiders ~ month + (1 | id)"];
  const [result, page] = reported(
    "cluster",
    "pbc910",
    ...markers,
    "--components",
    "2",
    "--draws",
    "20",
    "--burn-in",
    "50",
  );
  expect(result.membership.uncertain).toHaveLength(260);
  expect(page).toContain("The mean of spiders");
});

test("dropout", () => {
  const flags = ["--attendance", "~ treat", "--time", "month", "--monotone", "--widths", "0.5"];
  const [model, page] = reported("dropout", "btheb", "bdi ~ month + treat:month + (1 | id)", ...flags);
  expectClose(model.logLik, -1481.21, 0.01);
  expect(model.sensitivity.map((row) => row.model)).toEqual(["ignorable", "normal", "flexible"]);
  expect(page).toContain("Sensitivity to the missed visits");
});

test("latent classes are saved, and score new rows", () => {
  const path = join(folder, "m.json");
  expect(run("fit", "sleepstudy", "Reaction ~ (1 | Subject)", "--components", "2", "--save", path).status).toBe(0);
  const { stdout } = spawnSync(process.execPath, [MAIN, "predict", path, dataPath("sleepstudy.csv"), "--json"]);
  expect(JSON.parse(stdout).predictions.filter(Number.isFinite)).toHaveLength(180);
});
