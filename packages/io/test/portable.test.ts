import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { readTable } from "@glmm-select/io";
import { readTable as readBytes } from "@glmm-select/io/portable";
import { build } from "esbuild";
import { expect, test } from "vitest";

const at = (path) => fileURLToPath(new URL(path, import.meta.url));

test("the portable entry bundles for a browser, and reads every format without Node's globals", async () => {
  const { outputFiles } = await build({
    entryPoints: [at("../src/portable.ts")],
    tsconfig: at("../../../tsconfig.json"),
    bundle: true,
    platform: "browser",
    globalName: "io",
    write: false,
    logLevel: "silent",
  });
  const web = {
    TextDecoder,
    TextEncoder,
    ReadableStream,
    DecompressionStream,
    Blob,
    atob,
    Uint8Array,
    ArrayBuffer,
    DataView,
  };
  const portable = runInNewContext(`var self = globalThis; ${outputFiles[0].text}; io`, web);
  const files = readdirSync(at("fixtures")).filter((name) => /^(?:types|sleepstudy-|survey)/.test(name));
  const contents = files.map((name) => readFileSync(at(`fixtures/${name}`)));
  contents.push(Buffer.from("x;y\nZo\xeb \x80;1,5\n", "latin1"), Buffer.from('[{"x":1}]', "utf16le"));
  for (const bytes of contents) {
    const [theirs, ours] = [await portable.readTable(new Blob([bytes])), await readTable(bytes)];
    expect(JSON.stringify([...theirs])).toBe(JSON.stringify([...ours]));
  }
});

test("it takes no path", async () => {
  await expect(readBytes("data.csv")).rejects.toMatchObject({ code: "invalid-data" });
});
