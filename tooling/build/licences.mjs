// A build that copies a library in must carry that library's licence.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

export const LICENCES_FILE = "THIRD_PARTY_LICENSES.txt";

const LIBRARY_FOLDER = /^(.*node_modules\/(?:@[^/]+\/)?[^/]+)\//;

const OPENING_COMMENTS = /^(?:\s*(?:\/\/.*|\/\*[\s\S]*?\*\/))+/;

/** For a library with no licence file: the notices that open its sources, and the terms that its manifest names. */
function declaredLicence({ name, author, license }, sources) {
  const terms = new URL(`licence-terms/${license}.txt`, import.meta.url);
  if (!author || !existsSync(terms)) throw new Error(`${name} is built in, and has no licence file.`);
  const notices = sources
    .map((path) => OPENING_COMMENTS.exec(readFileSync(path, "utf8"))?.[0] ?? "")
    .filter((comment) => /copyright|licen[cs]e/i.test(comment));
  return [...notices, `${license} License. Copyright (c) ${author.name ?? author}`, readFileSync(terms, "utf8").trim()];
}

/** The licences of the libraries among esbuild's `inputs`. Libraries with the same text share it. */
export function licenceText(inputs) {
  const folders = new Set(Object.keys(inputs).flatMap((path) => LIBRARY_FOLDER.exec(path)?.[1] ?? []));
  const owners = new Map();
  for (const folder of [...folders].sort()) {
    const manifest = JSON.parse(readFileSync(resolve(folder, "package.json"), "utf8"));
    const { name, version } = manifest;
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    const sources = Object.keys(inputs).filter((path) => path.startsWith(`${folder}/`));
    const texts = files.map((file) => readFileSync(resolve(folder, file), "utf8").trim());
    const text = (texts.length > 0 ? texts : declaredLicence(manifest, sources)).join("\n\n");
    owners.set(text, [...(owners.get(text) ?? []), `${name} ${version}`]);
  }
  const parts = Array.from(owners, ([text, names]) => `${names.join("\n")}\n\n${text}\n`);
  return parts.join(`\n${"=".repeat(80)}\n\n`);
}

/** Writes those licences to `outdir`, if there are any. */
export function writeLicences(inputs, outdir) {
  const text = licenceText(inputs);
  if (text === "") return;
  mkdirSync(outdir, { recursive: true });
  writeFileSync(join(outdir, LICENCES_FILE), text);
}

/** An esbuild plugin that does so after each build. */
export const licences = {
  name: "licences",
  setup({ initialOptions, onEnd }) {
    initialOptions.metafile = true;
    onEnd(({ metafile }) => metafile && writeLicences(metafile.inputs, initialOptions.outdir));
  },
};
