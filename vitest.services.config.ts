import { defineConfig } from "vitest/config";
import base from "./vitest.config.js";

/** The tests that need more than Node: Redis, Chromium, or npm with a registry. */
export default defineConfig({
  ...base,
  test: {
    include: ["{packages,apps,tooling}/*/services/**/*.test.ts"],
    maxWorkers: "100%",
    testTimeout: 400_000,
    hookTimeout: 400_000,
  },
});
