// The manual's examples: where they are, how they run, and when their output counts as unchanged.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";

export const read = (file) => readFileSync(join(ROOT, file), "utf8");
export const MANUAL = readdirSync(join(ROOT, "docs")).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : []));
export const PAGES = ["README.md", ...MANUAL, ...publishedPackages().map(({ folder }) => `${folder}/README.md`)];

const EXAMPLE = /^```(js|sh)\n((?:(?!```).*\n)*)```\n(?:\n```output\n((?:(?!```).*\n)*)```\n)?/gm;

/** A synopsis, or what needs a server, is a `text` or `ts` block and does not run. */
export function examplesOf(text) {
  return Array.from(text.matchAll(EXAMPLE), ([whole, language, code, output]) => ({
    whole,
    language,
    code,
    output,
  })).filter(({ language, code }) => language === "js" || code.startsWith("glmm-select"));
}

/** A picture at docs/figures/PATH is the file PATH that the page's examples write. */
export function figuresOf(text) {
  return Array.from(text.matchAll(/\]\(figures\/([^)]+)\)/g), ([, path]) => path);
}

/** The figure that an example drew. */
export function drawnFigure(folder, path) {
  return readFileSync(join(folder, path), "utf8");
}

/** A copy of the test data, in which every package can be imported. */
export function createFolder() {
  const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
  cpSync(join(ROOT, "tooling/testing/data"), folder, { recursive: true });
  for (const { folder: source, manifest } of publishedPackages()) {
    const link = join(folder, "node_modules", manifest.name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, source), link, "junction");
  }
  return folder;
}

/** What the example prints, with its warnings. */
export async function runExample({ language, code }, folder) {
  const node = `"${process.execPath}"`;
  if (language === "js") writeFileSync(join(folder, "example.mjs"), code);
  const script =
    language === "js"
      ? `${node} example.mjs`
      : code.replace(/^glmm-select /gm, `${node} "${join(ROOT, "apps/cli/dist/main.js")}" `);
  const { FORCE_COLOR: _, ...env } = process.env;
  const options = { cwd: folder, env, maxBuffer: 2 ** 26 };
  const { stdout, stderr } = await promisify(execFile)("sh", ["-ec", script], options);
  return stdout + stderr;
}

const NUMBER = /^-?\d+(?:\.(\d+))?(e[-+]?\d+)?$/;
const tokensOf = (text) => text.match(/-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|[a-z]+|[^\s─]/gi) ?? [];

/** Whole numbers are counts and must be equal. Others may differ by 2 in their last place, or by 0.1%. */
function agree(a, b, slack) {
  const [own, other] = [a, b].map((token) => token?.match(NUMBER));
  if (a === b || !own || !other) return a === b;
  // A tiny p-value magnifies the rounding of its statistic, so its logarithm is compared.
  if (own[2] && Math.abs(Math.log(b / a)) < 0.01 * Math.abs(Math.log(Math.abs(a)))) return true;
  const places = Math.max(own[1]?.length ?? 0, other[1]?.length ?? 0);
  const last = places > 0 && !own[2] ? 2.5 * 10 ** -places : 0;
  return Math.abs(a - b) <= Math.max(slack, last, places > 0 ? 1e-3 * Math.abs(a) : 0);
}

/** The first place where two outputs differ by more than rounding or `slack`, or null. */
export function differenceOf(shown, printed, slack = 0) {
  const [a, b] = [shown, printed].map(tokensOf);
  const at = (a.length > b.length ? a : b).findIndex((_, k) => !agree(a[k], b[k], slack));
  const around = (tokens) => tokens.slice(Math.max(0, at - 8), at + 4).join(" ");
  return at < 0 ? null : { shown: around(a), printed: around(b) };
}
