import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { DESIGNS, simulateDesign } from "@glmm-select/designs";
import { expectClose } from "@glmm-select/testing";
import { build } from "esbuild";
import { select } from "glmm-select";
import puppeteer, { type Browser, type Page } from "puppeteer-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT } from "../../build/workspace.mjs";

const { formula, family, data } = simulateDesign(DESIGNS["factor-25"], 1);
const job = [
  formula,
  Object.fromEntries(Object.entries(data).map(([name, column]) => [name, Array.from(column)])),
  { family },
];
const wanted = select(...job);
const files = {
  "/": "<!doctype html><title>glmm-select</title>",
  "/worker.js":
    'import { select } from "./library.js"; onmessage = ({ data }) => postMessage(JSON.stringify(select(...data)));',
};
const server = createServer(({ url }, response) => {
  response.writeHead(url in files ? 200 : 404, { "content-type": url === "/" ? "text/html" : "text/javascript" });
  response.end(files[url]);
});
let browser: Browser;
let page: Page;

async function bundle(names) {
  const stdin = { contents: `export ${names} from "./dist/index.js";`, resolveDir: join(ROOT, "packages/glmm-select") };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
  return outputFiles[0].text;
}

beforeAll(async () => {
  files["/library.js"] = await bundle("*");
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  // Containers run as root, where Chromium's sandbox refuses to start.
  const flags = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
  browser = await puppeteer.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium", args: flags });
  page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
});

afterAll(async () => {
  await browser?.close();
  server.close();
});

test.each([
  ["on the page", `import("/library.js").then(({ select }) => JSON.stringify(select(...JOB)))`],
  [
    "in a Web Worker",
    `new Promise((resolve, reject) => {
      Object.assign(new Worker("/worker.js", { type: "module" }), { onmessage: ({ data }) => resolve(data), onerror: reject }).postMessage(JOB);
    })`,
  ],
])("a selection %s equals Node's", async (_, script) => {
  const model = JSON.parse(await page.evaluate(script.replace("JOB", () => JSON.stringify(job))));
  expect(model.formula).toBe(wanted.formula);
  expectClose(model.logLik, wanted.logLik, 1e-8);
  expectClose(
    model.fixed.map(({ estimate }) => estimate),
    wanted.fixed.map(({ estimate }) => estimate),
    1e-4,
  );
});

test("what a page needs to select, fit and predict is under 280 kB gzipped", async () => {
  const [core, whole] = [await bundle("{ select, fit, predict, summary }"), files["/library.js"]].map(
    (text) => gzipSync(text).length,
  );
  console.log(
    `Minified and gzipped, that is ${Math.round(core / 1000)} kB, and the whole facade ${Math.round(whole / 1000)} kB.`,
  );
  expect(core).toBeLessThan(280_000);
});
