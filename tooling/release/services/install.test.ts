import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { dataPath } from "@glmm-select/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";
import { differenceOf, examplesOf, read } from "../manual/examples.mjs";

const scratch = mkdtempSync(join(tmpdir(), "glmm-select-"));
const tarballs = join(scratch, "tarballs");
const FORMULA = "Reaction ~ Days + (Days | Subject)";
/** Without what pnpm tells its scripts about itself, which npm would take for its own settings. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_registry)|NODE_PATH)/.test(name)),
);
const run = (cwd, command, ...words) => execFileSync(command, words, { cwd, env, encoding: "utf8", stdio: "pipe" });

function install(name, specifiers) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true }');
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...specifiers);
  return folder;
}

/** A package's tarball, and those of the packages that it needs. */
function tarballsOf(name) {
  const { manifest } = publishedPackages().find((entry) => entry.manifest.name === name);
  const own = join(tarballs, `${name.replace("@", "").replace("/", "-")}-${manifest.version}.tgz`);
  const needed = Object.entries(manifest.dependencies ?? {}).filter(([, range]) => range.startsWith("workspace:"));
  return [...new Set([own, ...needed.flatMap(([other]) => tarballsOf(other))])];
}

/** A repository of the files as they are now, committed or not. */
function snapshot() {
  const folder = join(scratch, "repository");
  for (const file of run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n")) {
    if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  run(folder, "git", "init");
  run(folder, "git", "add", ".");
  run(
    folder,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "commit",
    "--message",
    "Snapshot",
  );
  return `git+${pathToFileURL(folder)}`;
}

beforeAll(() => {
  execFileSync(process.execPath, [process.env.npm_execpath, "tarballs", "--pack-destination", tarballs], { cwd: ROOT });
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe.each([
  ["tarballs", () => readdirSync(tarballs).map((file) => join(tarballs, file)), "@glmm-select/io"],
  ["git", () => [snapshot()], "glmm-select/io"],
])("installed from %s", (name, specifiers, io) => {
  let folder: string;
  const command = (...words) => run(folder, join(folder, "node_modules/.bin/glmm-select"), ...words);
  beforeAll(() => {
    folder = install(name === "git" ? "from-git" : "from-tarballs", specifiers());
  });

  test("the command runs its demo, writes a report and starts threads", () => {
    expect(command("demo")).toMatch(/found 10 of 10/);
    command("select", dataPath("sleepstudy.csv"), FORMULA, "--report", "page.html");
    expect(existsSync(join(folder, "page.html"))).toBe(true);
    const { intervals } = JSON.parse(
      command("bootstrap", dataPath("sleepstudy.csv"), FORMULA, "--runs", "50", "--workers", "2", "--json"),
    );
    expect(intervals.map(({ term }) => term)).toContain("Days");
  });

  test.each([
    ["module", `import { fit } from "glmm-select"; import { readTable } from "${io}";`],
    ["commonjs", `const { fit } = require("glmm-select"); const { readTable } = require("${io}");`],
  ])("the library loads as a %s", (type, imports) => {
    const script = `${imports} readTable(process.argv[1]).then((data) => console.log(fit("${FORMULA}", data).logLik));`;
    expect(
      Number(run(folder, process.execPath, `--input-type=${type}`, "--eval", script, dataPath("sleepstudy.csv"))),
    ).toBeCloseTo(-875.96967, 4);
  });

  test("the README's examples print what it shows", () => {
    cpSync(dataPath(""), folder, { recursive: true });
    for (const { language, code, output } of examplesOf(read("README.md"))) {
      const printed =
        language === "js"
          ? run(folder, process.execPath, "--input-type=module", "--eval", code)
          : run(folder, "sh", "-ec", `PATH="$PWD/node_modules/.bin:$PATH"; exec 2>&1\n${code}`);
      expect(differenceOf(output, printed)).toBeNull();
    }
  });

  test("every link of the installed READMEs and manual leads to an installed file", () => {
    const modules = join(folder, "node_modules");
    const pages = ["glmm-select", "@glmm-select"]
      .filter((own) => existsSync(join(modules, own)))
      .flatMap((own) => readdirSync(join(modules, own), { recursive: true }).map((file) => join(own, file)))
      .filter((file) => file.endsWith(".md") && !file.includes("node_modules"));
    const broken = pages.flatMap((page) =>
      Array.from(readFileSync(join(modules, page), "utf8").matchAll(/\]\((?!http)([^)#]+)/g), ([, path]) =>
        join(dirname(page), path),
      ).filter((target) => !existsSync(join(modules, target))),
    );
    expect(pages.length).toBeGreaterThan(20);
    expect(broken).toEqual([]);
  });

  test("its types resolve", () => {
    const wrong = '// @ts-expect-error\nconst text: string = select("y ~ x", []).nobs;';
    writeFileSync(join(folder, "use.mts"), `import { select } from "glmm-select";\n${wrong}\n`);
    const compiler = join(ROOT, "node_modules/typescript/bin/tsc");
    expect(
      run(
        folder,
        process.execPath,
        compiler,
        "--noEmit",
        "--strict",
        "--module",
        "nodenext",
        "--skipLibCheck",
        "use.mts",
      ),
    ).toBe("");
  });
});

test.each(["@glmm-select/penalties", "glmm-select"])("%s alone brings no reader, plots or Redis client", (name) => {
  const folder = install(name.replace(/\W/g, ""), tarballsOf(name));
  const installed = run(folder, "npm", "ls", "--all", "--parseable");
  expect(installed).toContain("seedrandom");
  expect(installed).not.toMatch(/observablehq|bullmq|ioredis|hyparquet|read-excel-file|piscina/);
  expect(run(folder, process.execPath, "--print", `require("${name}").mcp().name`)).toBe("mcp\n");
});
