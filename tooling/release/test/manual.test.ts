import { execFile } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { dataPath } from "@glmm-select/testing";
import { afterAll, describe, expect, test } from "vitest";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";

const run = promisify(execFile);
const read = (file) => readFileSync(join(ROOT, file), "utf8");
const packages = publishedPackages();
const manual = readdirSync(join(ROOT, "docs")).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : []));
const pages = ["README.md", ...manual, ...packages.map(({ folder }) => `${folder}/README.md`)];

const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
cpSync(dataPath(""), folder, { recursive: true });
symlinkSync(join(ROOT, "tooling/release/node_modules"), join(folder, "node_modules"), "junction");
afterAll(() => rmSync(folder, { recursive: true }));

const anchorsOf = (text) =>
  Array.from(text.matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

describe.each(pages)("%s", (page) => {
  const text = read(page);
  const blocks = (language) =>
    Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms")), ([, code]) => code);

  test.each(blocks("js").map((code, k) => [k + 1, code]))("example %d runs", async (_, code) => {
    writeFileSync(join(folder, "example.mjs"), code);
    await expect(run(process.execPath, ["example.mjs"], { cwd: folder })).resolves.toBeDefined();
  });

  // A `sh` block holds commands that run in turn. A synopsis, or what needs a server, is a `text` block.
  test.each(
    blocks("sh")
      .filter((code) => code.startsWith("glmm-select"))
      .map((code, k) => [k + 1, code]),
  )("commands %d run", async (_, code) => {
    const script = code.replace(/^glmm-select /gm, `"${process.execPath}" "${join(ROOT, "apps/cli/dist/main.js")}" `);
    await expect(run("sh", ["-ec", script], { cwd: folder, maxBuffer: 2 ** 26 })).resolves.toBeDefined();
  });

  test("its links lead somewhere", () => {
    const broken = [...text.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(read(target)).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("the README lists every page", () => {
  expect(manual.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});

test("the page of errors lists exactly the codes in the source", () => {
  const sources = packages.flatMap(({ folder: own }) =>
    readdirSync(join(ROOT, own, "src"), { recursive: true }).flatMap((file) =>
      file.endsWith(".ts") ? read(`${own}/src/${file}`) : [],
    ),
  );
  const codesIn = (text, pattern) => [...new Set(Array.from(text.matchAll(pattern), ([, code]) => code))].sort();
  const [, errors, warnings] = read("docs/errors.md").split(/^## /m);
  expect(codesIn(errors, /^\| `([a-z-]+)`/gm)).toEqual(codesIn(sources.join(), /GlmmError\(\s*"([a-z-]+)"/g));
  // A flagged check becomes a warning under the check's own code.
  const [checks] = read("packages/inference/src/checks/verdict.ts").match(/type CheckCode =[^;]*/);
  const raised = [...codesIn(sources.join(), /\bwarning\(\s*"([a-z-]+)"/g), ...codesIn(checks, /"([a-z-]+)"/g)];
  expect(codesIn(warnings, /^\| `([a-z-]+)`/gm)).toEqual([...new Set(raised)].sort());
});
