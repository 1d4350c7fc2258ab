// Copies into each package the pages of the manual that its README links to, so that those links work once it is
// installed. The facade gets the whole manual.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { publishedPackages, ROOT } from "./workspace.mjs";

const MANUAL = join(ROOT, "docs");
const LINK = /(!?)\[([^\]]*)\]\((?!http)([^)#]+)(?:#[^)]*)?\)/g;

const read = (...path) => readFileSync(join(...path), "utf8");
const linksOf = (text) => Array.from(text.matchAll(LINK), ([, mark, , path]) => ({ isPicture: mark === "!", path }));

function pagesOf({ folder, manifest }) {
  if (manifest.name === "glmm-select") return readdirSync(MANUAL).filter((file) => file.endsWith(".md"));
  return linksOf(read(ROOT, folder, "README.md")).flatMap(({ path }) => /^docs\/(.+)/.exec(path)?.[1] ?? []);
}

/** A link to a page that is left behind becomes plain text. */
function ship(pages, target) {
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target);
  for (const page of pages) {
    const text = read(MANUAL, page);
    const keep = (link, mark, label, path) => (mark || pages.includes(posix.normalize(path)) ? link : label);
    writeFileSync(join(target, page), text.replace(LINK, keep));
    for (const { path } of linksOf(text).filter(({ isPicture }) => isPicture)) {
      mkdirSync(dirname(join(target, path)), { recursive: true });
      cpSync(join(MANUAL, path), join(target, path));
    }
  }
}

for (const entry of publishedPackages()) ship(pagesOf(entry), join(ROOT, entry.folder, "docs"));
