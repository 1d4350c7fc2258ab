// Builds every package into bundle/, with their imports of each other made relative. npm runs this when it installs the
// repository from git, where no workspace links exist.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { build } from "esbuild";
import { ALIASES } from "./aliases.mjs";
import { emitTypes } from "./emit-types.mjs";
import { licences } from "./licences.mjs";
import { publishedPackages, ROOT } from "./workspace.mjs";

const OUT = join(ROOT, "bundle");
const ENTRIES = ["index.ts", "portable.ts", "main.ts", "thread.ts"];
const packages = publishedPackages();
const folderOf = new Map(packages.map(({ folder, manifest }) => [manifest.name, folder]));

/** The file behind an import of a published package, from the root. Undefined for anything else. */
function entryOf(specifier, within) {
  const name = specifier.replace(/\/portable$/, "");
  return folderOf.has(name)
    ? `${folderOf.get(name)}/${within}/${name === specifier ? "index" : "portable"}.js`
    : undefined;
}

const linkSiblings = {
  name: "siblings",
  setup(bundler) {
    bundler.onResolve({ filter: /^@?glmm-select/ }, ({ path }) => {
      const built = entryOf(path, "dist");
      return built
        ? { path: `../../../${built}`, external: true }
        : { path: join(ROOT, "tooling", path.split("/")[1], "src/index.ts") };
    });
  },
};

async function buildCode({ folder, manifest: { name, version, dependencies = {} } }) {
  await build({
    entryPoints: ENTRIES.map((file) => join(ROOT, folder, "src", file)).filter(existsSync),
    outdir: join(OUT, folder, "dist"),
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2023",
    platform: "node",
    external: Object.keys(dependencies),
    alias: ALIASES,
    tsconfigRaw: {},
    plugins: [linkSiblings, licences],
  });
  writeFileSync(
    join(OUT, folder, "package.json"),
    JSON.stringify({ name, version, type: "module", sideEffects: false }),
  );
  if (existsSync(join(ROOT, folder, "data")))
    cpSync(join(ROOT, folder, "data"), join(OUT, folder, "data"), { recursive: true });
}

function buildTypes() {
  emitTypes(OUT);

  for (const file of readdirSync(OUT, { recursive: true }).filter((name) => name.endsWith(".d.ts"))) {
    const link = (quoted, name) => {
      const entry = entryOf(name, "src");
      return entry ? `"./${relative(dirname(file), entry).replaceAll("\\", "/")}"` : quoted;
    };
    writeFileSync(join(OUT, file), readFileSync(join(OUT, file), "utf8").replace(/"(@?glmm-select[\w/-]*)"/g, link));
  }
}

// pnpm runs this after installing a checkout too, where it is not needed.
const { npm_config_user_agent: agent = "", npm_command: command } = process.env;
const isCheckout = agent.startsWith("pnpm") && command !== "run-script";
if (!isCheckout) {
  rmSync(OUT, { recursive: true, force: true });
  execFileSync(process.execPath, ["scripts/compile.mjs"], { cwd: join(ROOT, "packages/linalg"), stdio: "inherit" });
  await Promise.all(packages.map(buildCode));
  buildTypes();
}
