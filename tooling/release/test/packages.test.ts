import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LICENCES_FILE } from "../../build/licences.mjs";
import { publishedPackages, ROOT } from "../../build/workspace.mjs";

const read = (...path) => readFileSync(join(ROOT, ...path), "utf8");
const packages = publishedPackages();

function importsOf(folder) {
  const files = readdirSync(join(ROOT, folder, "src"), { recursive: true }).filter((file) => file.endsWith(".ts"));
  const found = files.flatMap((file) => [
    ...read(folder, "src", file).matchAll(/(?:from |import\()"((?:@[\w-]+\/)?[\w-]+)(?:\/[^"]*)?"/g),
  ]);
  return [...new Set(found.map(([, name]) => name))];
}

describe.each(packages)("$manifest.name", ({ folder, manifest }) => {
  test("depends on exactly what it imports", () => {
    // The build copies in what the source imports from a development dependency.
    const external = importsOf(folder).filter((name) => !manifest.devDependencies?.[name]);
    expect(Object.keys(manifest.dependencies ?? {}).sort()).toEqual(external.sort());
  });

  test("ships the licence of each library that is built into it", () => {
    const builtIn = importsOf(folder).filter(
      (name) => manifest.devDependencies?.[name] && !name.startsWith("@glmm-select/"),
    );
    const text = builtIn.length > 0 ? read(folder, "dist", LICENCES_FILE) : "";
    expect(builtIn.filter((name) => !text.includes(`${name} `))).toEqual([]);
  });

  test("has a README, and a changeset or a changelog", () => {
    const changesets = readdirSync(join(ROOT, ".changeset")).map((file) => read(".changeset", file));
    expect(read(folder, "README.md")).toContain(`# ${manifest.name}\n`);
    expect(changesets.join().includes(`"${manifest.name}"`) || existsSync(join(ROOT, folder, "CHANGELOG.md"))).toBe(
      true,
    );
  });

  // After a deliberate change, `pnpm test --update` rewrites the reports.
  test.runIf(manifest.exports)("has the public API of its report", async () => {
    expect(manifest.sideEffects).toBe(false);
    const declarations = read(folder, "dist/index.d.ts")
      .replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, "")
      .replace(/\n+/g, "\n");
    const imported = Array.from(declarations.matchAll(/from '(@?glmm-select[\w/-]*)'/g), ([, name]) => name);
    expect(imported.filter((name) => !manifest.dependencies?.[name])).toEqual([]);
    const oneNameALine = declarations.replace(
      /^export \{ (.*) \}/gm,
      (_, names) => `export {\n    ${names.replaceAll(", ", ",\n    ")}\n}`,
    );
    await expect(oneNameALine).toMatchFileSnapshot(`../api/${folder.split("/")[1]}.api.txt`);
  });
});

test("the root, which is what npm installs from git, needs the same libraries as the packages", () => {
  const needed = packages.flatMap(({ manifest }) => Object.entries(manifest.dependencies ?? {}));
  const root = JSON.parse(read("package.json")).dependencies;
  expect(root).toEqual(Object.fromEntries(needed.filter(([, range]) => !range.startsWith("workspace:"))));
});
