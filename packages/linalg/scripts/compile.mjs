// Compiles the AssemblyScript kernels and embeds the module in a source file, so that nothing is fetched at run time.
import { mkdirSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

let binary;
const { error, stderr } = await asc.main(
  [
    "assembly/index.ts",
    ...["--outFile", "kernels.wasm", "--runtime", "stub", "--use", "abort=", "--enable", "simd,threads"],
    ...["--optimizeLevel", "3", "--noAssert", "--importMemory", "--noExportMemory", "--sharedMemory"],
    ...["--initialMemory", "1", "--maximumMemory", "65536"],
    // 201 warns about mixing i32 and usize, which differ only in 64-bit WebAssembly.
    ...["--disableWarning", "201"],
  ],
  {
    writeFile(_, contents) {
      binary = contents;
    },
  },
);
if (error) throw new Error(stderr.toString());

mkdirSync("src/generated", { recursive: true });
writeFileSync("src/generated/module.ts", `export const MODULE_BASE64 = "${Buffer.from(binary).toString("base64")}";\n`);
