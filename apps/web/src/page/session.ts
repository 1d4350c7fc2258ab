// The data in hand, the form, and the last result.
import type { OptionTable } from "@glmm-select/core";
import { blame } from "../analysis/blame.js";
import { type Choice, rolesOf, withRole } from "../analysis/roles.js";
import { type Analysis, estimationTable, givenIn, optionsOf, type Settings, TABLES } from "../analysis/settings.js";
import { failureOf } from "../failure.js";
import type { Command, Job, Outline, Source } from "../messages.js";
import { ColumnTable } from "./columns.js";
import { byId, clearFailures, download, element, revealFailure, showFailure } from "./dom.js";
import { Engine } from "./engine.js";
import { Fields } from "./fields.js";
import { showResult } from "./result.js";

export interface Opening {
  readonly formula?: string;
  readonly settings?: Settings;
  /** Who collected an example's data. */
  readonly credit?: string;
}

const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export class Session {
  readonly engine = new Engine();
  readonly fields = new Fields();
  readonly #columns = new ColumnTable((choice) => this.#choose(choice));
  readonly #formula = byId<HTMLTextAreaElement>("formula");
  #file: Omit<Source, "options"> | null = null;
  /** The analysis behind the result on show. */
  #shown: Analysis | null = null;

  async open(name: string, content: Blob, { formula = "", settings = {}, credit }: Opening = {}): Promise<void> {
    this.#file = { id: (this.#file?.id ?? 0) + 1, name, content };
    this.#formula.value = formula;
    this.fields.settings = settings;
    byId("credit").hidden = credit === undefined;
    byId("credit-text").textContent = credit ?? "";
    byId("save-example").onclick = () => download(name, content);
    byId("data-name").textContent = name;
    byId("data").hidden = false;
    await this.read();
  }

  async read(): Promise<void> {
    clearFailures();
    this.#shown = null;
    showResult(null);
    this.#showOutline(null);
    if (!this.#file || !this.#accepts(TABLES.reading)) return;
    const source = { ...this.#file, options: optionsOf(TABLES.reading, this.fields.settings) };
    const outcome = await this.engine.run("outline", source, "Reading the data");
    if (!outcome) return;
    if ("output" in outcome) return this.#showOutline(outcome.output);
    byId<HTMLDetailsElement>("reading-options").open = true;
    showFailure("file", outcome.failure);
  }

  /** Brings the ticks and the notes up to date with the form. */
  refresh(showsFailure = true): void {
    const { settings } = this.fields;
    try {
      this.#columns.tick(rolesOf(this.#formula.value, this.#freeColumns()));
      showFailure("formula", null);
    } catch (error) {
      this.#columns.tick(null);
      showFailure("formula", showsFailure ? failureOf(error) : null);
    }
    for (const [group, table] of Object.entries(TABLES)) {
      const names = givenIn(table, settings).map(({ name }) => name);
      const holder = byId(`${group}-options`);
      byId(`${holder.id}-given`).textContent = names.filter((name) => holder.contains(byId(name))).join(", ");
    }
    const now = JSON.stringify([this.#formula.value.trim(), settings]);
    byId("outdated").hidden = !this.#shown || now === JSON.stringify([this.#shown.formula, this.#shown.settings]);
  }

  async run(command: Command): Promise<void> {
    clearFailures();
    if (!this.#file || !this.#accepts({ ...estimationTable(command), ...TABLES.showing })) return;
    const [formula, { settings }] = [this.#formula.value.trim(), this.fields];
    if (/^(~|$)/.test(formula)) {
      const hint = "Tick one above, or name it before the ~.";
      return revealFailure("formula", { code: null, reason: "The model has no response.", hint });
    }
    if (command === "fit" && settings.family === "auto") {
      const hint = 'Name a family, or press "Select terms".';
      return revealFailure("family", { code: null, reason: "Only a selection can choose the family.", hint });
    }
    const analysis: Analysis = { dataName: this.#file.name, command, formula, settings };
    const job: Job = {
      source: { ...this.#file, options: optionsOf(TABLES.reading, settings) },
      command,
      formula,
      options: optionsOf(estimationTable(command), settings),
      showing: optionsOf(TABLES.showing, settings),
    };
    const outcome = await this.engine.run("analyse", job, "Preparing the model");
    if (!outcome) return;
    if ("failure" in outcome) return revealFailure(blame(outcome.failure, analysis), outcome.failure);
    this.#shown = analysis;
    showResult({
      analysis,
      result: outcome.output,
      columns: this.#freeColumns(),
      rerun: (changed) => this.#rerun(changed),
      downloadPlots: () => this.#downloadPlots(job),
    });
    this.refresh();
  }

  #rerun({ command, formula, settings }: Analysis): Promise<void> {
    this.#formula.value = formula;
    this.fields.settings = settings;
    this.refresh();
    return this.run(command);
  }

  async #downloadPlots(job: Job): Promise<void> {
    const outcome = await this.engine.run("plot", job, "Drawing the plots");
    if (!outcome) return;
    if ("failure" in outcome) revealFailure("downloads", outcome.failure);
    else download("plots.zip", outcome.output);
  }

  #accepts(table: OptionTable): boolean {
    const invalid = this.fields.firstInvalid(table);
    if (invalid) revealFailure(invalid.name, invalid.failure);
    return invalid === null;
  }

  /** Those that no option has taken, as weights does. */
  #freeColumns(): string[] {
    const taken = givenIn(TABLES.model, this.fields.settings).filter(({ flag }) => flag.value === "column");
    return this.#columns.names.filter((name) => !taken.some(({ setting }) => setting === name));
  }

  #choose(choice: Choice): void {
    this.#formula.value = withRole(this.#formula.value, choice, this.#freeColumns());
    this.refresh();
  }

  #showOutline(outline: Outline | null): void {
    byId("specification").hidden = outline === null;
    byId("data-size").textContent =
      outline && `${counted(outline.rowCount, "row")}, ${counted(outline.columns.length, "column")}`;
    byId("data-warnings").replaceChildren(
      ...(outline?.warnings ?? []).map(({ message }) => element("li", {}, message)),
    );
    this.#columns.show(outline?.columns ?? []);
    this.refresh();
  }
}
