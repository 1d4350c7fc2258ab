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
