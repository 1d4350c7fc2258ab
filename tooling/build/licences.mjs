// A build that copies a library in must carry that library's licence.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

export const LICENCES_FILE = "THIRD_PARTY_LICENSES.txt";

const LIBRARY_FOLDER = /^(.*node_modules\/(?:@[^/]+\/)?[^/]+)\//;

/** Writes the licences of the libraries among esbuild's `inputs` to `outdir`. Libraries with the same text share it. */
export function writeLicences(inputs, outdir) {
  const folders = new Set(Object.keys(inputs).flatMap((path) => LIBRARY_FOLDER.exec(path)?.[1] ?? []));
  const owners = new Map();
  for (const folder of [...folders].sort()) {
    const { name, version } = JSON.parse(readFileSync(resolve(folder, "package.json"), "utf8"));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    if (files.length === 0) throw new Error(`${name} is built in, and has no licence file.`);
    const text = files.map((file) => readFileSync(resolve(folder, file), "utf8").trim()).join("\n\n");
    owners.set(text, [...(owners.get(text) ?? []), `${name} ${version}`]);
  }
  if (owners.size === 0) return;
  mkdirSync(outdir, { recursive: true });
  const parts = Array.from(owners, ([text, names]) => `${names.join("\n")}\n\n${text}\n`);
  writeFileSync(join(outdir, LICENCES_FILE), parts.join(`\n${"=".repeat(80)}\n\n`));
}

/** An esbuild plugin that does so after each build. */
export const licences = {
  name: "licences",
  setup({ initialOptions, onEnd }) {
    initialOptions.metafile = true;
    onEnd(({ metafile }) => metafile && writeLicences(metafile.inputs, initialOptions.outdir));
  },
};
