// The report, what the checks ask for, and the downloads.
import type { Check } from "@glmm-select/inference";
import { offersFor } from "../analysis/remedies.js";
import { codeOf, commandOf } from "../analysis/repeat.js";
import type { Analysis } from "../analysis/settings.js";
import type { Result } from "../messages.js";
import { button, byId, download, element, revealFailure } from "./dom.js";

export interface Shown {
  readonly analysis: Analysis;
  readonly result: Result;
  readonly columns: readonly string[];
  rerun(analysis: Analysis): void;
  downloadPlots(): void;
}

function checkItem(check: Check, { analysis, columns, rerun }: Shown): HTMLElement {
  const buttons = offersFor(check, analysis, columns).map((offer) => button(offer.label, () => rerun(offer.analysis)));
  return element(
    "li",
    {},
    element("p", {}, element("strong", {}, check.code), " ", check.message),
    element("div", { className: "buttons" }, ...buttons),
  );
}

function showChecks(shown: Shown): void {
  const { checks } = shown.result;
  const flagged = checks.filter((check) => check.flagged);
  const verdict = byId("verdict");
  verdict.className = flagged.length > 0 ? "failed" : checks.length > 0 ? "passed" : "";
  verdict.textContent =
    checks.length === 0
      ? "No check applies to this model."
      : `${checks.length - flagged.length} of ${checks.length} checks passed.`;
  byId("checks").replaceChildren(...flagged.map((check) => checkItem(check, shown)));
}

function showDownloads({ analysis, result: { report, saved }, downloadPlots }: Shown): void {
  const [command, code] = [commandOf(analysis), codeOf(analysis)];
  byId("command").textContent = command;
  byId("code").textContent = code;
  byId("downloads").replaceChildren(
    button("Report", () => download("report.html", report)),
    button("Plots", downloadPlots),
    button("Saved model", () =>
      typeof saved === "string" ? download("model.json", `${saved}\n`) : revealFailure("downloads", saved),
    ),
    button("Command", () => download("analysis.sh", command)),
    button("Code", () => download("analysis.mjs", code)),
  );
}

/** The report keeps its own style in a frame that runs no script, and that grows with it. */
function reportFrame(report: string): HTMLIFrameElement {
  const frame = element("iframe", { id: "report", title: "Report" });
  frame.setAttribute("sandbox", "allow-same-origin");
  frame.onload = () => {
    const body = frame.contentDocument?.body;
    if (!body) return;
    new ResizeObserver(() => {
      frame.style.height = `${body.offsetHeight + 1}px`;
    }).observe(body);
  };
  frame.srcdoc = report;
  return frame;
}

/** Null clears it. */
export function showResult(shown: Shown | null): void {
  byId("welcome").hidden = shown !== null;
  byId("result").hidden = shown === null;
  byId("report-holder").replaceChildren(shown ? reportFrame(shown.result.report) : "");
  if (!shown) return;
  showChecks(shown);
  showDownloads(shown);
  const heading = byId("result-heading");
  heading.focus({ preventScroll: true });
  heading.scrollIntoView({ block: "start" });
}
