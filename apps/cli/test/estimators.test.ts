import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose } from "@glmm-select/testing";
import { afterAll, expect, test } from "vitest";

const folder = mkdtempSync(join(tmpdir(), "glmm-estimators-"));
afterAll(() => rmSync(folder, { recursive: true }));
const main = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const run = (...words) =>
  execFileSync(process.execPath, [main, ...words], { cwd: folder, encoding: "utf8", stdio: "pipe" });
const read = (file) => readFileSync(join(folder, file), "utf8");

test("gee prints sandwich errors, and moments its components", () => {
  const flags = ["--family", "poisson", "--cluster", "subject", "--json"];
  const { fixed, qic } = JSON.parse(run("gee", dataPath("epil.csv"), "y ~ lbase * trt + lage + V4", ...flags));
  expectClose([fixed[2].se, qic / 1000], [0.18025, -5.95518], 1e-5);
  expect(run("moments", dataPath("dyestuff.csv"), "Yield ~ (1 | Batch)", "--method", "henderson")).toMatch(
    /Batch +\(Intercept\) +1764/,
  );
});

test("the report draws a graph's every edge, and a curve", () => {
  const { edges } = JSON.parse(
    run("graph", dataPath("petrol.csv"), "--columns", "SG,VP,V10,EP,Y", "--json", "--report", "graph.html"),
  );
  expect(edges.length).toBeGreaterThan(0);
  expect(read("graph.html").match(/<path [^>]*stroke-width/g)).toHaveLength(edges.length);
  run(
    "select",
    dataPath("sleepstudy.csv"),
    "Reaction ~ s(Days) + (1 | Subject)",
    "--method",
    "additive",
    "--report",
    "curve.html",
  );
  expect(read("curve.html")).toContain("<h3>s(Days)</h3>");
});

test("importance ranks the tokens of a saved model", () => {
  const lines = Array.from(
    { length: 120 },
    (_, i) => `${3 * Number(i % 5 === 2) + Math.sin(i * i)},a${i % 5} b${i % 7}`,
  );
  writeFileSync(join(folder, "codes.csv"), ["y,codes", ...lines].join("\n"));
  run("fit", "codes.csv", "y ~ hash(codes, size = 32)", "--save", "model.json");
  expect(JSON.parse(run("importance", "model.json", "codes.csv", "--json")).tokens[0].token).toBe("a2");
});
