import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The packages that are published, each with its folder from the root and its manifest. */
export function publishedPackages() {
  const all = ["packages", "apps"].flatMap((parent) =>
    readdirSync(join(ROOT, parent)).map((name) => {
      const folder = `${parent}/${name}`;
      return { folder, manifest: JSON.parse(readFileSync(join(ROOT, folder, "package.json"), "utf8")) };
    }),
  );
  return all.filter(({ manifest }) => !manifest.private);
}
