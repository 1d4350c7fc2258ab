import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dataPath, loadData } from "@glmm-select/testing";
import { fit, loadModel, predictWithErrors, saveModel } from "glmm-select";
import { afterAll, expect, test } from "vitest";

const MAIN = fileURLToPath(new URL("../dist/main.js", import.meta.url));
const SLEEP = dataPath("sleepstudy.csv");
const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
afterAll(() => rmSync(folder, { recursive: true }));
const sleep = loadData("sleepstudy");
writeFileSync(join(folder, "m.json"), saveModel(fit("Reaction ~ Days + (1 | Subject)", sleep)));

const run = (args, input) => spawnSync(process.execPath, [MAIN, ...args], { cwd: folder, input, encoding: "utf8" });

test.skipIf(!existsSync("/dev/full")).each(['ulimit -f 1; "$@" > out.csv', '"$@" > /dev/full'])(
  "a full disk is an error: %s",
  (script) => {
    const args = ["-c", script, "sh", process.execPath, MAIN, "predict", "m.json", SLEEP];
    const { status, stderr } = spawnSync("sh", args, { cwd: folder, encoding: "utf8" });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^Error \(unwritable-file\).*\n$/)]);
  },
);

test("a flag is not taken for a file's name", () => {
  const { status, stderr } = run(["fit", SLEEP, "Reaction ~ Days", "--save", "--json"]);
  expect([status, existsSync(join(folder, "--json"))]).toEqual([2, false]);
  expect(stderr).toContain("--save needs a value");
});

test("a mistyped flag does not echo its password", () => {
  const { status, stderr } = run(["bootstrap", SLEEP, "Reaction ~ Days", "--queu=redis://me:made@up@127.0.0.1:1"]);
  expect([status, /made|up@/.test(stderr), stderr.includes("--queu=redis://***@")]).toEqual([2, false, true]);
});

test("predict --se gives the library's errors", () => {
  const { predictions, se } = JSON.parse(run(["predict", "m.json", SLEEP, "--se", "--groups", "new", "--json"]).stdout);
  const expected = predictWithErrors(loadModel(readFileSync(join(folder, "m.json"), "utf8")), sleep, { groups: "new" });
  expect(predictions.map((estimate, row) => ({ estimate, se: se[row] }))).toEqual(expected);
});

test.each(["fit", "select"])("an error of %s mentions the rows that were dropped", (command) => {
  const { status, stderr } = run(
    [command, "-", "y ~ sex + (1 | g)"],
    "g,sex,y\na,F,1\na,,2\nb,M,4\nb,,3\nc,F,7\nc,,5\n",
  );
  expect([status, stderr]).toEqual([2, expect.stringMatching(/one-row-per-group.*Dropped 3 of 6 rows/)]);
});

test("a text id among the terms is pointed out before the search, which here never starts", () => {
  const rows = Array.from({ length: 400 }, (_, row) => `${row},s${row % 200}\n`);
  const { stderr } = run(["select", "-", "y ~ .", "--criterion", "unknown"], `y,id\n${rows.join("")}`);
  expect(stderr).toMatch(/^Warning \(many-levels\).*\(1 \| id\).*\nError/);
});

test("a long cell is quoted briefly", () => {
  const { stderr } = run(["fit", "-", "y ~ x"], `y,x\n${"a".repeat(5000)},1\nb,2\nc,3\n`);
  expect(stderr).toMatch(/^Error.{0,300}\n$/);
});
