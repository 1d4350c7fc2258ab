import { exponentiate, ratioSection, type TestOptions, testFixed } from "@glmm-select/inference";
import { describeModel, extendModel, type Model, sectionLines } from "@glmm-select/model";
import { escapeWithin, noteWarnings, print } from "./terminal.js";

interface Showing extends TestOptions {
  readonly json?: boolean;
  readonly exponentiate?: boolean;
  /** Whether the model has only the usual fields, which print without loading the whole library. */
  readonly isPlain?: boolean;
}

/** Names are escaped before the layout, which keeps its columns aligned and its lines its own. */
async function describe(model: Model, isPlain?: boolean): Promise<string[]> {
  const fields = escapeWithin({ ...model, formula: model.formula.replace(/\s*\n\s*/g, " ") });
  const escaped = extendModel(model, fields);
  return isPlain ? describeModel(escaped) : [(await import("glmm-select")).summary(escaped, { warnings: false })];
}

/** Prints a model with a test of each coefficient. */
export async function showModel(model: Model, { json, test, isPlain, ...showing }: Showing): Promise<void> {
  const { warnings: _warnings, ...tests } = testFixed(model, { test });
  const tested = extendModel(model, tests);
  const ratios = showing.exponentiate ? exponentiate(model, { test }) : null;
  if (json) print(JSON.stringify({ ...tested, ...(ratios && { ratio: ratios.name, ratios: ratios.ratios }) }));
  else {
    const ratioLines = ratios ? sectionLines([ratioSection(escapeWithin(ratios))]) : [];
    print([...(await describe(tested, isPlain)), ...ratioLines].join("\n"));
  }
  noteWarnings(model.warnings);
}
