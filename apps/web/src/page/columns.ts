// The table of columns, in which a click gives a column a role.
import { type Choice, ROLES, type Role } from "../analysis/roles.js";
import type { ColumnOutline } from "../messages.js";
import { byId, element } from "./dom.js";

/** With more columns than this there is a search box. */
const FEW = 20;
const MOST_ROWS = 200;

type Roles = Record<Role, ReadonlySet<string>>;

export class ColumnTable {
  readonly #filter = byId<HTMLInputElement>("column-filter");
  readonly #onChoice: (choice: Choice) => void;
  #columns: readonly ColumnOutline[] = [];
  #boxes: { name: string; role: Role; box: HTMLInputElement }[] = [];
  #roles: Roles | null = null;

  constructor(onChoice: (choice: Choice) => void) {
    this.#onChoice = onChoice;
    this.#filter.oninput = () => this.#draw();
  }

  get names(): string[] {
    return this.#columns.map(({ name }) => name);
  }

  show(columns: readonly ColumnOutline[]): void {
    this.#columns = columns;
    this.#filter.value = "";
    this.#filter.hidden = columns.length <= FEW;
    byId("column-names").replaceChildren(...this.names.slice(0, MOST_ROWS).map((name) => new Option(name, name)));
    this.#draw();
  }

  /** Null while the formula cannot be read, when a click would lose what was typed. */
  tick(roles: Roles | null): void {
    this.#roles = roles;
    for (const { name, role, box } of this.#boxes) {
      if (roles) box.checked = roles[role].has(name);
      box.disabled = !roles || (role === "slope" && (roles.group.size === 0 || roles.group.has(name)));
    }
  }

  #draw(): void {
    const wanted = this.#filter.value.toLowerCase();
    const found = this.#columns.filter(({ name }) => name.toLowerCase().includes(wanted));
    this.#boxes = [];
    byId("columns").replaceChildren(...found.slice(0, MOST_ROWS).map((column) => this.#row(column)));
    byId("columns-left").textContent =
      found.length > MOST_ROWS ? `${found.length - MOST_ROWS} more: search for them, or write "." for all.` : "";
    this.tick(this.#roles);
  }

  #row({ name, description, missing }: ColumnOutline): HTMLElement {
    const cells = ROLES.map((role) => {
      const box = element("input", { type: "checkbox", ariaLabel: `${name} as ${role}` });
      box.onchange = () => this.#onChoice({ name, role, isOn: box.checked });
      this.#boxes.push({ name, role, box });
      return element("td", {}, element("label", {}, box));
    });
    const holes = missing > 0 ? element("span", { className: "missing" }, `${missing} missing`) : "";
    const heading = element("th", { scope: "row" }, element("bdi", {}, name), holes, element("small", {}, description));
    return element("tr", {}, heading, ...cells);
  }
}
