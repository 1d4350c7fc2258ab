import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { readTable } from "@glmm-select/io";
import { afterAll, expect, test } from "vitest";

const MB = 2 ** 20;
const folder = mkdtempSync(join(tmpdir(), "glmm-select-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** A file that starts with `head`, and whose rest takes no room on the disk. */
function fileOfSize(name, head, size) {
  const path = join(folder, name);
  writeFileSync(path, head);
  truncateSync(path, size);
  return path;
}

test("JSON past 512 MB is too large", async () => {
  const path = fileOfSize("rows.json", `[${'{"y": 1, "x": 2},\n'.repeat(100_000)}`, 513 * MB);
  await expect(readTable(path)).rejects.toMatchObject({
    code: "too-large",
    message: expect.stringContaining("bytes of JSON"),
  });
});

test("a gzip file past 2 GB is too large", async () => {
  const path = fileOfSize("large.csv.gz", gzipSync("y,x\n1,2\n"), 2049 * MB);
  await expect(readTable(path)).rejects.toMatchObject({
    code: "too-large",
    message: expect.stringContaining("bytes in the file"),
  });
});

test("so is a small one that unpacks past 2 GB", async () => {
  const member = gzipSync(Buffer.alloc(16 * MB, "1,2\n"));
  const bytes = Buffer.concat(new Array(129).fill(member));
  await expect(readTable(bytes)).rejects.toMatchObject({
    code: "too-large",
    message: expect.stringContaining("unpacks to"),
  });
});
