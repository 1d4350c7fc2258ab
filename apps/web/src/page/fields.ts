// A field of the form for each option that has a flag.
import type { Flag, Option, OptionTable } from "@glmm-select/core";
import { givenIn, type JsonFile, optionOf, type Setting, type Settings } from "../analysis/settings.js";
import { failureOf } from "../failure.js";
import type { Failure } from "../messages.js";
import { button, element, showFailure } from "./dom.js";

interface Control {
  readonly input: HTMLElement;
  readonly extra?: HTMLElement;
  /** Undefined where the default holds. */
  get(): Setting | undefined;
  set(setting: Setting | undefined): void;
}

function switchControl({ isOn = false }: Flag): Control {
  const input = element("input", { type: "checkbox" });
  return {
    input,
    get: () => (input.checked ? !isOn : undefined),
    set(setting) {
      input.checked = setting === !isOn;
    },
  };
}

function choiceControl(choices: readonly string[]): Control {
  const input = element("select", {}, new Option("default", ""), ...choices.map((name) => new Option(name, name)));
  return {
    input,
    get: () => input.value || undefined,
    set(setting = "") {
      const name = String(setting);
      // A remedy may name a combination that the list leaves out.
      if (!Array.from(input.options).some(({ value }) => value === name)) input.append(new Option(name, name));
      input.value = name;
    },
  };
}

function textControl({ value, parse, isValueOptional }: Flag): Control {
  const properties = { placeholder: isValueOptional ? `${value}, or true` : value, spellcheck: false };
  const mayRepeat = parse !== undefined && value !== "number";
  const input = mayRepeat ? element("textarea", { ...properties, rows: 1 }) : element("input", properties);
  if (value === "column") input.setAttribute("list", "column-names");
  return {
    input,
    get: () => (input.value.trim() === "" ? undefined : input.value),
    set(setting = "") {
      input.value = String(setting);
    },
  };
}

function fileControl(onChange: () => void): Control {
  let file: JsonFile | undefined;
  const input = element("input", { type: "file" });
  const set = (setting: Setting | undefined): void => {
    file = typeof setting === "object" ? setting : undefined;
    if (!file) input.value = "";
    extra.hidden = !file;
  };
  const extra = button("Remove", () => {
    set(undefined);
    onChange();
  });
  input.oninput = async () => {
    const chosen = input.files?.[0];
    set(chosen && { name: chosen.name, text: await chosen.text() });
    onChange();
  };
  extra.hidden = true;
  return { input, extra, get: () => file, set };
}

function controlFor(flag: Flag, onChange: () => void): Control {
  if (flag.value === undefined) return switchControl(flag);
  if (flag.value === "file") return fileControl(onChange);
  return flag.choices ? choiceControl(flag.choices) : textControl(flag);
}

export class Fields {
  readonly #fields = new Map<string, { option: Option; control: Control }>();

  /** Each field's id is its option's name. */
  add(parent: HTMLElement, table: OptionTable, onChange: () => void): void {
    for (const [name, option] of Object.entries(table)) {
      if (!option.flag) continue;
      const changed = (): void => {
        showFailure(name, this.#failureOf(name));
        onChange();
      };
      const control = controlFor(option.flag, changed);
      control.input.id = name;
      control.input.setAttribute("aria-describedby", `${name}-help ${name}-error`);
      control.input.addEventListener("change", changed);
      this.#fields.set(name, { option, control });
      parent.append(
        element(
          "div",
          { className: "field" },
          element("label", { htmlFor: name }, option.flag.isOn ? `no ${name}` : name),
          element("div", { className: "control" }, control.input, control.extra ?? ""),
          element("p", { id: `${name}-help`, className: "help" }, option.flag.help),
          element("p", { id: `${name}-error`, className: "error", role: "alert" }),
        ),
      );
    }
  }

  get settings(): Settings {
    const all = Array.from(this.#fields, ([name, { control }]) => [name, control.get()] as const);
    return Object.fromEntries(all.flatMap(([name, setting]) => (setting === undefined ? [] : [[name, setting]])));
  }

  set settings(settings: Settings) {
    for (const [name, { control }] of this.#fields) control.set(settings[name]);
  }

  /** The first of the table's options whose value the library would refuse. */
  firstInvalid(table: OptionTable): { name: string; failure: Failure } | null {
    for (const { name } of givenIn(table, this.settings)) {
      const failure = this.#failureOf(name);
      if (failure) return { name, failure };
    }
    return null;
  }

  #failureOf(name: string): Failure | null {
    const field = this.#fields.get(name);
    const setting = field?.control.get();
    if (!field?.option.flag || setting === undefined) return null;
    try {
      field.option.check(name, optionOf({ name, flag: field.option.flag, setting }));
      return null;
    } catch (error) {
      return failureOf(error);
    }
  }
}
