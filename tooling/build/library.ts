import { existsSync } from "node:fs";
import { defineConfig } from "tsup";
import { ALIASES } from "./aliases.mjs";
import { licences } from "./licences.mjs";

/** The build of every library package. declarations.mjs writes their types. */
export default defineConfig({
  entry: ["src/index.ts", "src/portable.ts"].filter(existsSync),
  format: ["esm", "cjs"],
  target: "es2023",
  clean: ["!*.d.ts", "!*.d.cts"],
  esbuildPlugins: [licences],
  esbuildOptions(options) {
    options.alias = ALIASES;
  },
});
