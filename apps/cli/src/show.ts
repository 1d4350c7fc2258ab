import { type TestOptions, testFixed } from "@glmm-select/inference";
import { describeModel, extendModel, type Model } from "@glmm-select/model";
import { escapeWithin, noteWarnings, print } from "./terminal.js";

interface Showing extends TestOptions {
  readonly json?: boolean;
  /** Whether the model has only the usual fields, which print without loading the whole library. */
  readonly isPlain?: boolean;
}

/** Names are escaped before the layout, which keeps its columns aligned and its lines its own. */
async function describe(model: Model, isPlain?: boolean): Promise<string> {
  const fields = escapeWithin({ ...model, formula: model.formula.replace(/\s*\n\s*/g, " ") });
  const escaped = extendModel(model, fields);
  return isPlain
    ? describeModel(escaped).join("\n")
    : (await import("glmm-select")).summary(escaped, { warnings: false });
}

/** Prints a model with a test of each coefficient. */
export async function showModel(model: Model, { json, test, isPlain }: Showing): Promise<void> {
  const { warnings: _warnings, ...tests } = testFixed(model, { test });
  const tested = extendModel(model, tests);
  print(json ? JSON.stringify(tested) : await describe(tested, isPlain));
  noteWarnings(model.warnings);
}
