// Puts the page's script, its worker, its style, the examples and the licences into one HTML file.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { licenceText } from "../../../tooling/build/licences.mjs";
import { ROOT } from "../../../tooling/build/workspace.mjs";
import { APP, PAGE } from "./paths.mjs";

const read = (...path) => readFileSync(join(...path), "utf8");

async function bundle(entry) {
  const { outputFiles, metafile } = await build({
    entryPoints: [join(APP, "src", entry)],
    // The root's paths lead to the packages' sources, so that every library that is built in is seen.
    tsconfig: join(ROOT, "tsconfig.json"),
    bundle: true,
    minify: true,
    // A page opened from disk cannot start a module worker.
    format: "iife",
    target: "es2023",
    legalComments: "none",
    metafile: true,
    write: false,
    logLevel: "error",
  });
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs);
  return { code: outputFiles[0].text, inputs: Object.fromEntries(inputs.filter(([, use]) => use.bytesInOutput > 0)) };
}

const asJson = (value) => JSON.stringify(value).replaceAll("<", "\\u003c");
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

const [page, worker, style] = await Promise.all(["page/main.ts", "worker/main.ts", "style.css"].map(bundle));
if (/<!--|<\/script/i.test(page.code)) throw new Error("The page's script would end its own element.");

const examples = JSON.parse(read(APP, "examples.json")).map((example) => ({
  ...example,
  content: read(ROOT, "tooling/testing/data", example.file),
}));

const policy = [
  "default-src 'none'",
  `script-src 'sha256-${createHash("sha256").update(page.code).digest("base64")}' 'wasm-unsafe-eval'`,
  "worker-src blob:",
  // The xz reader fetches its WebAssembly from a data: address within itself.
  "connect-src data:",
  "style-src 'unsafe-inline'",
  "img-src data:",
  "form-action 'none'",
  "base-uri 'none'",
];

const slots = {
  policy: policy.join("; "),
  version: JSON.parse(read(ROOT, "packages/glmm-select/package.json")).version,
  licences: asText(`glmm-select\n\n${read(ROOT, "LICENSE")}\n${licenceText({ ...page.inputs, ...worker.inputs })}`),
  style: `<style>${style.code}</style>`,
  scripts: [
    `<script type="application/json" id="example-data">${asJson(examples)}</script>`,
    `<script type="application/json" id="worker-source">${asJson(worker.code)}</script>`,
    `<script>${page.code}</script>`,
  ].join("\n"),
};

mkdirSync(dirname(PAGE), { recursive: true });
writeFileSync(
  PAGE,
  read(APP, "src/index.html").replace(/(?:<!--)?%(\w+)%(?:-->)?/g, (_, name) => slots[name]),
);
