// Writes every package's type declarations. One compiler run serves them all, where one for each would take minutes.
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { isAbsolute, join } from "node:path";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import { emitTypes } from "./emit-types.mjs";
import { publishedPackages, ROOT } from "./workspace.mjs";

async function bundled(input) {
  const external = (specifier) => !specifier.startsWith(".") && !isAbsolute(specifier);
  const bundle = await rollup({ input, external, plugins: [dts({ respectExternal: true })] });
  const { output } = await bundle.generate({ format: "es" });
  return output[0].code;
}

const scratch = mkdtempSync(join(tmpdir(), "glmm-select-"));
try {
  emitTypes(scratch);
  for (const { folder } of publishedPackages().filter(({ manifest }) => manifest.exports)) {
    mkdirSync(join(ROOT, folder, "dist"), { recursive: true });
    for (const entry of ["index", "portable"]) {
      const input = join(scratch, folder, "src", `${entry}.d.ts`);
      if (!existsSync(input)) continue;
      const text = await bundled(input);
      for (const ending of ["d.ts", "d.cts"]) writeFileSync(join(ROOT, folder, "dist", `${entry}.${ending}`), text);
    }
  }
} finally {
  rmSync(scratch, { recursive: true });
}
