import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { GlmmError, isGlmmError } from "@glmm-select/core";
import { Option } from "commander";
import type { Clustering, Graph, Model, TestOptions } from "glmm-select";

export interface Outputs {
  readonly save?: string;
  readonly report?: string;
  readonly plots?: string;
}

export function outputFlags(): Option[] {
  return [
    new Option("--json", "print the model as JSON"),
    new Option("--save <file>", "save the result, for predict or classify"),
    new Option("--report <file>", "write a one-page HTML report"),
    new Option("--plots <folder>", "write the report's plots as SVG files"),
  ].map((flag) => flag.helpGroup("Results:"));
}

function refuse(path: string, reason: string): never {
  throw new GlmmError("unwritable-file", `Cannot write "${path}": ${reason}.`, "Choose another path.");
}

function attempt(path: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    if (isGlmmError(error)) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    refuse(path, code === "ENOENT" ? "its folder does not exist" : (code ?? message));
  }
}

const statusOf = (path: string): fs.Stats | undefined => fs.statSync(path, { throwIfNoEntry: false });
/** Through any symbolic link. A pipe or a device is only itself. */
const targetOf = (path: string): string => (statusOf(path)?.isFile() ? fs.realpathSync(path) : resolve(path));

/** Refuses bad paths before a long fit is spent on them, and any path that would replace the data. */
export function checkOutputs({ save, report, plots }: Outputs, data: string): void {
  const taken = new Set(fs.existsSync(data) ? [targetOf(data)] : []);
  for (const [path, isFolder] of [
    [save, false],
    [report, false],
    [plots, true],
  ] as const) {
    if (path === undefined) continue;
    attempt(path, () => {
      const [status, target] = [statusOf(path), targetOf(path)];
      if (path === "") refuse(path, "the path is empty");
      if (taken.has(target)) refuse(path, "it is the data, or another output");
      if (status && status.isDirectory() !== isFolder) refuse(path, isFolder ? "it is not a folder" : "it is a folder");
      fs.accessSync(status ? target : dirname(target), fs.constants.W_OK);
      taken.add(target);
    });
  }
}

/** Writes beside the file and renames, so that a failure leaves the old content whole. */
function writeAtomically(path: string, text: string): void {
  attempt(path, () => {
    const [status, target] = [statusOf(path), targetOf(path)];
    if (status && !status.isFile()) return fs.writeFileSync(path, text);
    const draft = join(dirname(target), `.${basename(target).slice(0, 40)}.${crypto.randomUUID()}`);
    try {
      fs.writeFileSync(draft, text, { flag: "wx", flush: true, mode: status?.mode });
      fs.renameSync(draft, target);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  });
}

export async function writeOutputs(
  result: Model | Clustering | Graph,
  { save, report, plots }: Outputs,
  options: TestOptions = {},
): Promise<void> {
  if (save) {
    const { saveClustering, saveModel } = await import("glmm-select");
    writeAtomically(save, `${"markers" in result ? saveClustering(result) : saveModel(result as Model)}\n`);
  }
  if (!report && !plots) return;
  // The plotting library takes longer to load than most fits take to run.
  const { renderPlots, renderReport } = await import("@glmm-select/report");
  if (report) writeAtomically(report, renderReport(result, options));
  if (!plots) return;
  attempt(plots, () => fs.mkdirSync(plots, { recursive: true }));
  for (const { name, svg } of renderPlots(result, options)) writeAtomically(join(plots, `${name}.svg`), svg);
}
