import { existsSync } from "node:fs";
import { defineConfig } from "tsup";
import { licences } from "./licences.mjs";

/** The build of every library package. SKIP_TYPES=1 leaves out the declarations, which take most of the time. */
export default defineConfig({
  entry: ["src/index.ts", "src/portable.ts"].filter(existsSync),
  format: ["esm", "cjs"],
  target: "es2023",
  dts: !process.env.SKIP_TYPES,
  clean: true,
  esbuildPlugins: [licences],
});
