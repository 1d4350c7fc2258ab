import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    // Tests run against the sources, so an edit needs no rebuild. The CLI's tests run the built command.
    alias: [
      { find: "@glmm-select/testing", replacement: at("tooling/testing/src/index.ts") },
      { find: "@glmm-select/designs", replacement: at("tooling/designs/src/index.ts") },
      { find: /^@glmm-select\/([\w-]+)$/, replacement: at("packages/$1/src/index.ts") },
      { find: /^@glmm-select\/([\w-]+)\/portable$/, replacement: at("packages/$1/src/portable.ts") },
      { find: /^glmm-select$/, replacement: at("packages/glmm-select/src/index.ts") },
    ],
  },
  test: {
    include: ["{packages,apps,tooling}/*/test/**/*.test.ts"],
    testTimeout: 120_000,
    // The default leaves one core idle, which on two cores doubles the time.
    maxWorkers: "100%",
    // No test mocks a module, and loading the packages once per worker saves most of the run time.
    isolate: false,
  },
});
