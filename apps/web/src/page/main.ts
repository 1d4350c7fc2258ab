// Joins the page's controls to a session.
import type { OptionTable } from "@glmm-select/core";
import { TABLES } from "../analysis/settings.js";
import { button, byId, embedded, showFailure } from "./dom.js";
import { type Opening, Session } from "./session.js";

interface Example extends Opening {
  readonly title: string;
  readonly file: string;
  readonly content: string;
}

const session = new Session();
const refresh = (): void => session.refresh();

function addFields(): void {
  const { reading, model, ...others } = TABLES;
  const { family, ...restOfModel } = model;
  const choices = [...(family.flag?.choices ?? []), "auto"];
  const help = "the response's distribution (default gaussian); with auto, a selection chooses it";
  const first: OptionTable = { family: { ...family, flag: { help, value: "name", choices } } };
  session.fields.add(byId("family-holder"), first, refresh);
  session.fields.add(byId("reading-options"), reading, () => session.read());
  for (const [group, table] of Object.entries({ model: restOfModel, ...others })) {
    session.fields.add(byId(`${group}-options`), table, refresh);
  }
}

/** The content is copied, so that a later change to the file cannot reach the analysis. */
async function openFile(file: File | undefined): Promise<void> {
  if (!file) return;
  const bytes = await file.arrayBuffer().catch(() => null);
  if (bytes) return session.open(file.name, new Blob([bytes]));
  showFailure("file", { code: null, reason: `Cannot read "${file.name}".`, hint: "Choose a file, not a folder." });
}

function takeFiles(): void {
  const input = byId<HTMLInputElement>("file");
  input.onchange = () => {
    openFile(input.files?.[0]);
    // Otherwise the same file, once mended, could not be chosen again.
    input.value = "";
  };
  const onDrag = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", event.type === "dragover");
    if (event.type === "drop") openFile(event.dataTransfer.files[0]);
  };
  for (const type of ["dragover", "dragleave", "drop"] as const) addEventListener(type, onDrag);
}

addFields();
takeFiles();
byId("examples").append(
  ...embedded<Example[]>("example-data").map((example) =>
    button(example.title, () => session.open(example.file, new Blob([example.content]), example)),
  ),
);
// A formula is unreadable for most of the time that it is being typed, so its faults wait until it is left.
byId("formula").oninput = () => session.refresh(false);
byId("formula").onchange = refresh;
byId("run-fit").onclick = () => session.run("fit");
byId("run-select").onclick = () => session.run("select");
byId("cancel").onclick = () => session.engine.cancel();
addEventListener("keydown", ({ key }) => key === "Escape" && session.engine.cancel());
