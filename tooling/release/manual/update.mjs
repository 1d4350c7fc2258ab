// Rewrites what the manual generates. Build first. The argument "api" or "outputs" does only that part.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../build/workspace.mjs";
import { apiReference } from "./api.mjs";
import { createFolder, drawnFigure, examplesOf, figuresOf, PAGES, read, runExample } from "./examples.mjs";

async function updateOutputs(page, folder) {
  let text = read(page);
  const examples = examplesOf(text);
  if (examples.every(({ output }) => output === undefined) && figuresOf(text).length === 0) return;
  for (const example of examples) {
    const printed = await runExample(example, folder);
    if (example.output === undefined) continue;
    const fresh = `\`\`\`${example.language}\n${example.code}\`\`\`\n\n\`\`\`output\n${printed}\`\`\`\n`;
    text = text.replace(example.whole, () => fresh);
  }
  writeFileSync(join(ROOT, page), text);
  for (const path of figuresOf(text)) {
    const file = join(ROOT, "docs/figures", path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, drawnFigure(folder, path));
  }
}

const [part, ...only] = process.argv.slice(2);
if (part !== "api") {
  const folder = createFolder();
  try {
    for (const page of only.length > 0 ? only : PAGES) await updateOutputs(page, folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
if (part !== "outputs") for (const [file, text] of apiReference()) writeFileSync(join(ROOT, file), text);
