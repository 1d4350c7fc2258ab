import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataPath, expectClose, loadData } from "@glmm-select/testing";
import { fit, predict, predictProbabilities } from "glmm-select";
import { afterAll, describe, expect, test } from "vitest";

const MAIN = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const SLEEP = dataPath("sleepstudy.csv");
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (args, input) => spawnSync(process.execPath, [MAIN, ...args], { cwd: folder, input, encoding: "utf8" });
const sleep = loadData("sleepstudy");

test("select, save, report, and predict", () => {
  const { status, stdout } = run([
    "select",
    SLEEP,
    SLOPES,
    "--save",
    "m.json",
    "--report",
    "r.html",
    "--plots",
    "plots",
  ]);
  expect([status, stdout.split("\n")[0]]).toEqual([0, "Reaction ~ Days + (1 + Days | Subject)"]);
  expect(readdirSync(folder).filter((name) => name.startsWith("."))).toEqual([]);
  expect(readFileSync(join(folder, "r.html"), "utf8")).toContain("Paths of the fixed effects");
  expect(readdirSync(join(folder, "plots"))).toContain("criterion.svg");

  const model = fit(SLOPES, sleep);
  expectClose(JSON.parse(run(["predict", "m.json", SLEEP, "--json"]).stdout).predictions, predict(model, sleep), 1e-6);
  const rows = "id,Days,Subject\n007,0,1\n=1+1,,308\n";
  expect(run(["predict", "m.json", "-"], rows)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--new-groups"),
  });
  const csv = run(["predict", "m.json", "-", "--new-groups", "zero", "--with", "id"], rows).stdout;
  expect(csv).toMatch(/^id,prediction\n007,251\.405\d+\n'=1\+1,NA\n$/);
});

test("probabilities come in the order of the categories", () => {
  run(["fit", dataPath("wine.csv"), "rating ~ temp", "--family", "ordinal", "--save", "wine.json"]);
  const [header, row, gap] = run(["predict", "wine.json", "-", "--probabilities"], "temp\ncold\nNA\n").stdout.split(
    "\n",
  );
  expect([header, gap]).toEqual(["P(1),P(2),P(3),P(4),P(5)", "NA,NA,NA,NA,NA"]);
  const model = fit("rating ~ temp", loadData("wine"), { family: "ordinal" });
  expectClose(row.split(",").map(Number), Object.values(predictProbabilities(model, [{ temp: "cold" }])[0]), 1e-12);
});

test("reader flags reach the reader, and its guesses go to stderr", () => {
  const text = `Title\n${readFileSync(SLEEP, "utf8").replaceAll(",", ":").replaceAll(".", ",")}-999:1:308\n`;
  const { stdout, stderr } = run(["fit", "-", SLOPES, "--json", "--delimiter", ":", "--missing", "-999"], text);
  expectClose(JSON.parse(stdout).logLik, -875.9696722, 1e-6);
  expect(stderr).toMatch(/skipped-lines.*\n.*dropped-rows/);
});

test("a label that looks like a number is still its group in new rows", () => {
  const label = (id) => (id === 308 ? "007" : `s${id}`);
  const data = { ...sleep, Subject: sleep.Subject.map(label) };
  run(["fit", "-", SLOPES, "--save", "labels.json"], JSON.stringify(data));
  const { stdout } = run(["predict", "labels.json", "-", "--json"], "Days,Subject\n0,007\n");
  expectClose(JSON.parse(stdout).predictions, [254.2209], 1e-3);
});

test("names from the data cannot steer the terminal", () => {
  const name = "a\u001b[2J\u009b\u202e\nb";
  const input = JSON.stringify({ y: sleep.Reaction, [name]: sleep.Days });
  const [text, json, failure] = [["y ~ ."], ["y ~ .", "--json"], ["y ~ other"]].map((args) =>
    run(["fit", "-", ...args], input),
  );
  for (const output of [text.stdout, json.stdout, failure.stderr]) {
    expect(output).toContain("a\\u001b[2J\\u009b\\u202e\\");
    expect(output).not.toMatch(/[^\n -~]/);
  }
  expect(JSON.parse(json.stdout).fixed[1].term).toBe(`\`${name}\``);
});

describe("bad input exits 2 with its cause, and no stack", () => {
  writeFileSync(join(folder, "stray.csv"), "y,x\n1,10\n2,20\n4,4o\n3,50\n");
  test.each([
    [["fit", "absent.csv", SLOPES], /no such file/],
    [["fit", SLEEP, "Reaction ~ Dayz"], /Did you mean "Days"/],
    [["fit", SLEEP, SLOPES, "--famly", "poisson"], /Did you mean --family/],
    [["fit", "stray.csv", "y ~ x"], /"x".*row 3 \(line 4\) is "4o"/],
    [["fit", SLEEP, SLOPES, "--save", "absent/m.json"], /folder does not exist/],
    [["fit", "stray.csv", "y ~ 1", "--report", "./stray.csv"], /it is the data/],
    [["predict", SLEEP, SLEEP], /invalid-model/],
  ])("%j", (args, message) => {
    const { status, stdout, stderr } = run(args);
    expect([status, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
  });

  test("and a failed fit writes nothing", () => {
    expect(run(["fit", "stray.csv", "y ~ x", "--save", "never.json"]).status).toBe(2);
    expect(existsSync(join(folder, "never.json"))).toBe(false);
  });
});
