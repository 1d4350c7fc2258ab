// Everything is built from nodes, and never from markup, so that text from the data stays text.
import type { Failure } from "../messages.js";

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element "${id}".`);
  return found as E;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(text: string, onclick: () => void): HTMLButtonElement {
  return element("button", { type: "button", onclick }, text);
}

/** What the build put in the page as JSON. */
export function embedded<T>(id: string): T {
  return JSON.parse(byId(id).textContent ?? "");
}

/** Shows a failure under the control that `place` names, or with null clears it. */
export function showFailure(place: string, failure: Failure | null): void {
  const slot = byId(`${place}-error`);
  slot.textContent = failure && `${failure.reason} ${failure.hint}`.trim();
  document.getElementById(place)?.setAttribute("aria-invalid", String(failure !== null));
}

/** Shows a failure, opening whatever hides it. */
export function revealFailure(place: string, failure: Failure): void {
  showFailure(place, failure);
  const slot = byId(`${place}-error`);
  slot.closest("details")?.setAttribute("open", "");
  document.getElementById(place)?.focus({ preventScroll: true });
  slot.scrollIntoView({ block: "nearest" });
}

export function clearFailures(): void {
  for (const { id } of Array.from(document.querySelectorAll(".error"))) showFailure(id.replace(/-error$/, ""), null);
}

/** How long a download may take to start. */
const DOWNLOAD_MILLISECONDS = 60_000;

export function download(name: string, content: Blob | string): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
}
