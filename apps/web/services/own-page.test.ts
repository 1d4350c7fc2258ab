import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { readTable } from "@glmm-select/io";
import { dataPath, expectClose } from "@glmm-select/testing";
import { build } from "esbuild";
import { predict, select } from "glmm-select";
import { onTestFinished, test } from "vitest";
import { ROOT } from "../../../tooling/build/workspace.mjs";
import { launchChromium } from "../scripts/chromium.mjs";
import { APP } from "../scripts/paths.mjs";

test("the manual's Web Worker sends a model that predicts as Node's does", async () => {
  const files = {
    "/": '<!doctype html><input type="file"><output></output><script type="module" src="page.js"></script>',
  };
  const manual = readFileSync(join(ROOT, "docs/browser.md"), "utf8");
  for (const [, contents, name] of manual.matchAll(/^```ts\n(\/\/ (\w+\.js).*?)^```/gms)) {
    // Without the root's paths, the imports lead to the built packages, as a user's do.
    const options = { bundle: true, format: "esm", write: false, tsconfigRaw: {}, logLevel: "error" };
    files[`/${name}`] = (await build({ stdin: { contents, resolveDir: APP }, ...options })).outputFiles[0].text;
  }
  const server = createServer(({ url }, response) => {
    response.writeHead(200, { "content-type": url === "/" ? "text/html" : "text/javascript" }).end(files[url]);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  await (await page.$("input")).uploadFile(dataPath("sleepstudy.csv"));
  const shown = await page.waitForFunction(() => document.querySelector("output").value.split("Predicted: ")[1]);
  const model = select("Reaction ~ Days + (Days | Subject)", await readTable(dataPath("sleepstudy.csv")));
  expectClose([Number(await shown.jsonValue())], predict(model, [{ Days: 5, Subject: 308 }]), 1e-4);
});
