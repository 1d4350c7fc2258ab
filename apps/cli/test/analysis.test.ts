import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose } from "@glmm-select/testing";
import { afterAll, expect, test } from "vitest";

const main = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "glmm-analysis-"));
const run = (...args) => spawnSync(process.execPath, [main, ...args], { encoding: "utf8", cwd: folder });
afterAll(() => rmSync(folder, { recursive: true }));

test("a survey goes from its file to rate ratios, a table of means and a figure", () => {
  const survey = [dataPath("salamanders.csv"), "count ~ mined + poly(cover, 2) + (1 | site)", "--family", "poisson"];
  const fitted = run("fit", ...survey, "--exponentiate", "--json", "--save", "model.json");
  const { ratio, ratios, fixed, warnings } = JSON.parse(fitted.stdout);
  expect(ratio).toBe("rate ratio");
  expectClose(ratios[1].estimate, Math.exp(fixed[1].estimate), 1e-12);
  expect(warnings.map(({ code }) => code)).toEqual(expect.arrayContaining(["overdispersion", "excess-zeros"]));

  const table = run(
    "means",
    "model.json",
    "--of",
    "mined",
    "--compare",
    "control",
    "--exponentiate",
    "--csv",
    "--plots",
    "figures",
  );
  const [label, estimate, , , lower] = table.stdout.split("\n")[1].split(",");
  expect(label).toBe("yes / no");
  expectClose([Number(estimate), Number(lower)], [ratios[1].estimate, ratios[1].lower], 1e-9);
  expect(readFileSync(join(folder, "figures", "means.svg"), "utf8")).toContain(">mined<");
  expect(run("means", "model.json", "--reml").status).toBe(2);
});

test("anova takes a type", () => {
  const { stdout } = run("anova", dataPath("orthodont.csv"), "distance ~ Sex * age + (1 | Subject)", "--type", "III");
  expect(stdout).toMatch(/^Type III tests[\s\S]*Sex:age/);
});

test("the help gives every command a group and an example", () => {
  const { stdout } = run("--help");
  const names = (pattern) => Array.from(stdout.matchAll(pattern), ([, name]) => name);
  expect(names(/^ {2}([a-z][a-z-]+) {2}/gm)).toEqual(names(/\$ glmm-select (\S+)/g));
  expect(stdout).toMatch(/Read its results:\n {2}means /);
  expect(run("fit", "--help").stdout).toMatch(/Example:\n {2}glmm-select fit /);
});
