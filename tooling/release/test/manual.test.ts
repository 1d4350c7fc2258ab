import { existsSync, readdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";
import { apiReference } from "../manual/api.mjs";
import {
  createFolder,
  differenceOf,
  drawnFigure,
  examplesOf,
  figuresOf,
  MANUAL,
  PAGES,
  read,
  runExample,
} from "../manual/examples.mjs";

const STALE = "Run node tooling/release/manual/update.mjs, and reread the text around what changes.";
const PIXEL = 1;
const packages = publishedPackages();
const folder = createFolder();
afterAll(() => rmSync(folder, { recursive: true }));

const anchorsOf = (text) =>
  Array.from(text.matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

const linksOf = (text) => [...text.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)];

describe.each(PAGES)("%s", (page) => {
  const text = read(page);

  // In the page's order, as an example may read what an earlier one wrote.
  test.each(examplesOf(text).map((example, k) => [k + 1, example]))("example %d runs as shown", async (_, example) => {
    const printed = await runExample(example, folder);
    if (example.output !== undefined) expect(differenceOf(example.output, printed), STALE).toBeNull();
  });

  test.each(figuresOf(text))("the figure %s is what its example draws", (path) => {
    const drawn = drawnFigure(folder, path);
    expect(differenceOf(read(`docs/figures/${path}`), drawn, PIXEL), STALE).toBeNull();
  });

  test("its links lead somewhere", () => {
    const broken = linksOf(text).filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(read(target)).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("outputs agree up to rounding, and no further", () => {
  const shown = "180 rows, slope -10.47, p 1.54e-95";
  expect(differenceOf(shown, "180 rows,  slope -10.46, p 1.71e-95")).toBeNull();
  for (const [from, to] of [
    ["180", "181"],
    ["-10.47", "-10.57"],
    ["-10", "10"],
    ["e-95", "e-90"],
    ["slope", "sd"],
    ["95", "95 more"],
  ]) {
    expect(differenceOf(shown, shown.replace(from, to)), to).not.toBeNull();
  }
});

test.each(packages)("the README of $folder has an example, and links only within the package", ({ folder: own }) => {
  const text = read(`${own}/README.md`);
  expect(examplesOf(text).length).toBeGreaterThan(0);
  expect(text).toMatch(/\]\(docs\//);
  expect(linksOf(text).flatMap(([link, path]) => (path.startsWith("..") ? link : []))).toEqual([]);
});

test("the API reference is that of the doc comments", () => {
  expect(
    [...apiReference()].flatMap(([file, text]) => (read(file) === text ? [] : file)),
    STALE,
  ).toEqual([]);
});

test("the README lists every page", () => {
  expect(MANUAL.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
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
