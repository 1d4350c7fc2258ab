import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { readTable } from "@glmm-select/io";
import { renderPlots } from "@glmm-select/report";
import { dataPath, expectClose } from "@glmm-select/testing";
import { unzipSync } from "fflate";
import { fit, loadModel, predict, select } from "glmm-select";
import type { Browser, Page } from "puppeteer-core";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { ROOT } from "../../../tooling/build/workspace.mjs";
import { launchChromium, press, settle } from "../scripts/chromium.mjs";
import { APP, PAGE } from "../scripts/paths.mjs";

const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
const faults = [];
let browser: Browser;
let page: Page;

const textOf = (selector) => page.$eval(selector, (node) => node.value ?? node.textContent);
const textsOf = (selector) => page.$$eval(selector, (nodes) => nodes.map((node) => node.textContent));
const ticked = () => page.$$eval("#columns :checked", (boxes) => boxes.map((box) => box.ariaLabel));

async function type(selector, text) {
  await page.$eval(selector, (node) => {
    node.closest("details")?.setAttribute("open", "");
    node.select();
    node.focus();
  });
  await page.keyboard.press("Backspace");
  await page.keyboard.sendCharacter(text);
  await page.keyboard.press("Tab");
  await settle(page);
}

async function open(path) {
  await page.$eval("#data-name", (node) => node.replaceChildren());
  await (await page.$("#file")).uploadFile(path);
  await page.waitForSelector("#data-name:not(:empty)");
  await settle(page);
}

async function downloaded(label, name) {
  const path = join(folder, name);
  rmSync(path, { force: true });
  await press(page, label);
  await vi.waitUntil(() => existsSync(path), { timeout: 20_000 });
  return readFileSync(path);
}

const savedModel = async () => loadModel(String(await downloaded("Saved model", "model.json")));

function expectSameModel(found, wanted) {
  expect(found.formula).toBe(wanted.formula);
  expectClose(found.logLik, wanted.logLik, 1e-8);
  expectClose(...[found, wanted].map(({ fixed }) => fixed.map(({ estimate }) => estimate)), 1e-4);
}

beforeAll(async () => {
  // Away from the repository, so that it can lean on no other file.
  copyFileSync(PAGE, join(folder, "page.html"));
  browser = await launchChromium();
  const context = await browser.createBrowserContext({ downloadBehavior: { policy: "allow", downloadPath: folder } });
  page = await context.newPage();
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^(data|blob):|page\.html$/.test(request.url()) || faults.push(request.url()));
  await page.setViewport({ width: 1280, height: 900 });
  await page.goto(pathToFileURL(join(folder, "page.html")).href);
});

afterEach(() => expect(faults.splice(0)).toEqual([]));

afterAll(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

test("a model chosen by keyboard, and mended by a remedy, equals Node's", async () => {
  const sleep = await readTable(dataPath("sleepstudy.csv"));
  await open(dataPath("sleepstudy.csv"));
  for (const label of ["Reaction as response", "Days as predictor", "Subject as group"]) {
    await page.focus(`[aria-label="${label}"]`);
    await page.keyboard.press("Space");
  }
  expect(await textOf("#formula")).toBe("Reaction ~ Days + (1 | Subject)");
  await page.focus("#run-fit");
  await page.keyboard.press("Enter");
  await settle(page);
  await press(page, "Let Days vary by Subject");
  expect(await ticked()).toContain("Days as slope");

  const [found, wanted] = [await savedModel(), fit("Reaction ~ Days + (1 + Days | Subject)", sleep)];
  expectSameModel(found, wanted);
  expectClose(predict(found, sleep), predict(wanted, sleep), 1e-4);
  expect(String(await downloaded("Report", "report.html"))).toContain(wanted.formula);
  expect(Object.keys(unzipSync(await downloaded("Plots", "plots.zip")))).toEqual(
    renderPlots(wanted).map(({ name }) => `${name}.svg`),
  );
});

test("a selection equals Node's, and its command and its code repeat it", async () => {
  await press(page, "Salamander counts");
  await type("#keep", "cover");
  await press(page, "Select terms");
  const data = await readTable(dataPath("salamanders.csv"));
  const wanted = select(await textOf("#formula"), data, { family: "poisson", keep: "cover" });
  expectSameModel(await savedModel(), wanted);

  await downloaded("Download the data", "salamanders.csv");
  await downloaded("Code", "analysis.mjs");
  const command = String(await downloaded("Command", "analysis.sh"));
  symlinkSync(join(APP, "node_modules"), join(folder, "node_modules"), "junction");
  for (const line of [command.replace("glmm-select", '"$0" "$1"'), '"$0" analysis.mjs']) {
    rmSync(join(folder, "model.json"));
    execFileSync("sh", ["-c", line, process.execPath, join(ROOT, "apps/cli/dist/main.js")], {
      cwd: folder,
      stdio: "pipe",
    });
    expectSameModel(loadModel(readFileSync(join(folder, "model.json"), "utf8")), wanted);
  }
});

test("a long search shows its progress, and once it is cancelled the page still works", async () => {
  await open(dataPath("verbagg.csv"));
  await type("#formula", "r2 ~ (Anger + Gender + btype + situ + mode)^2 + (btype + situ + mode | id) + (1 | item)");
  await page.select("#family", "binomial");
  await page.click("#run-select");
  await page.waitForSelector("#steps:not(:empty)");
  await press(page, "Cancel");
  expect(await page.$eval("#result", (node) => node.hidden)).toBe(true);
  await type("#formula", "r2 ~ Anger");
  await press(page, "Fit as written");
  expect((await savedModel()).nobs).toBe(7584);
});

test.each([
  "sleepstudy.xlsx",
  "sleepstudy.parquet",
  "awkward.parquet",
  "sleepstudy-lz4.arrow",
  "sleepstudy-zstd.arrow",
  "survey-xz.rds",
  "survey-bzip2.rds",
  "workspace.RData",
  "survey.zsav",
  "survey-14.dta.gz",
])("%s is read as Node reads it", async (name) => {
  const path = join(ROOT, "packages/io/test/fixtures", name);
  const table = await readTable(path);
  await open(path);
  expect(await textOf("#file-error")).toBe("");
  expect(await textsOf("#columns bdi")).toEqual(table.names);
  expect(await textOf("#data-size")).toContain(`${table.rowCount} rows`);
});

test("a dropped file is read, and its text stays text, on a narrow screen too", async () => {
  const [name, level] = ["<img src=x onerror=alert(1)>", "</svg><b>bold</b>"];
  const rows = Array.from({ length: 40 }, (_, k) => `${k === 7 ? "" : Math.sin(k)};${k % 2 ? level : "été à Noël"}`);
  await page.setViewport({ width: 375, height: 700 });
  await page.evaluate(
    (bytes) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(bytes)], "<i>.csv"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    },
    [...Buffer.from([`y;${name}`, ...rows].join("\n"), "latin1")],
  );
  await page.waitForSelector("::-p-text(40 rows)");
  expect(await textOf("#columns")).toContain("été à Noël");
  expect(await textsOf(".missing")).toEqual(["1 missing"]);
  await type("#formula", `y ~ \`${name}\``);
  expect(await ticked()).toEqual(["y as response", `${name} as predictor`]);
  await press(page, "Fit as written");
  const report = await (await page.waitForSelector("#report[style]")).contentFrame();
  expect(await report.$eval("body", (node) => node.textContent)).toContain(name);
  for (const frame of [page, report]) {
    expect(await frame.$$("img, b, i")).toEqual([]);
    expect(await frame.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
  }
});

test("each error stands beside its cause", async () => {
  const errors = () => page.$$eval(".error:not(:empty)", (nodes) => nodes.map(({ id }) => id));
  writeFileSync(join(folder, "broken.xlsx"), "PK\x03\x04 and no more");
  await open(join(folder, "broken.xlsx"));
  expect(await errors()).toEqual(["file-error"]);
  await press(page, "Sleep loss");
  await type("#formula", "Reaction ~ (Days");
  expect(await errors()).toEqual(["formula-error"]);
  await type("#formula", "Reaction ~ Dayz");
  await press(page, "Fit as written");
  expect(await textOf("#formula-error")).toContain('"Days"');
  await type("#formula", "Reaction ~ Days");
  await page.select("#family", "binomial");
  await press(page, "Fit as written");
  expect(await errors()).toEqual(["family-error"]);
  await type("#folds", "many");
  await press(page, "Select terms");
  expect(await errors()).toEqual(["folds-error"]);
});

test("the page's policy stops a request, even one that a server would answer", async () => {
  const answer = vi.fn((_, response) => response.end());
  const server = createServer(answer);
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}/`;
  await page.evaluate((own) => fetch(own, { mode: "no-cors" }).catch(() => {}), url);
  server.close();
  expect(answer).not.toHaveBeenCalled();
  expect(faults.splice(0).join()).toContain("Content Security Policy");
});
