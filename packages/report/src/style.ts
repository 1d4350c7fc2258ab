import { ACCENT, CONTRAST, INK } from "./figure.js";
import { Markup } from "./markup.js";

export const STYLE: Markup = new Markup(`
* { box-sizing: border-box }
body { margin: 0; background: white; color: ${INK}; font: 16px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif }
main { max-width: 900px; margin: 0 auto; padding: 32px 28px }
h1 { margin: 0 0 14px; font-size: 1.7em; line-height: 1.2 }
h2 { margin: 34px 0 12px; padding-bottom: 4px; border-bottom: 1px solid #d5dbe1; font-size: 1.25em }
h3 { margin: 0 0 6px; font-size: .95em }
h1, h3, p, li, figcaption { overflow-wrap: break-word }
p { margin: 0 0 8px }
.brief { font-size: 1.06em }
.facts, .warnings { margin: 16px 0 0; padding: 12px 16px; border-left: 4px solid ${ACCENT}; background: #f3f6fa; font-size: .9em }
.facts p { margin: 0 0 2px }
.facts .formula { margin-bottom: 6px; font-family: ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; font-weight: 600 }
.warnings { border-color: ${CONTRAST}; background: #fff6ec; list-style: none }
.warnings li + li { margin-top: 6px }
.block { margin: 0 0 20px }
.scroll { overflow-x: auto }
table { min-width: min(100%, 30em); border-collapse: collapse; border-block: 1.5px solid ${INK}; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { --gap: 12px; padding: 3px var(--gap); text-align: left; vertical-align: top }
th { border-bottom: 1px solid ${INK}; font-weight: 600 }
tbody tr:nth-child(even) { background: #f6f8fa }
.number { padding-right: calc(var(--gap) + var(--pad, 0px)); text-align: right; white-space: nowrap }
.wide { width: 100% }
.label { min-width: 8em }
.name { white-space: nowrap }
.gallery { display: flex; flex-wrap: wrap; justify-content: center; gap: 22px 28px; margin-bottom: 20px }
figure { flex: 0 0 calc(50% - 14px); min-width: 0; margin: 0; break-inside: avoid }
figure svg { width: 100% }
.note, figcaption, footer, .works { color: #4f5b67; font-size: .84em }
.note { margin: 4px 0 0 }
.remark { margin: 0 0 2px }
.works { padding: 0; list-style: none }
footer { margin-top: 28px }
@media screen and (max-width: 700px) {
  main { padding: 20px 12px }
  figure { flex-basis: 100% }
  table { font-size: .76em }
  th, td { --gap: 3px }
  .minor { display: none }
}
@page { margin: 16mm }
@media print {
  body { font-size: 10pt }
  main { padding: 0 }
  h2, h3, h2 + p, h2 + .block:not(:has(table)) { break-after: avoid }
  tr, .facts, .warnings li { break-inside: avoid }
  .block:not(:has(tr:nth-child(20))) { break-inside: avoid }
  th, td { --gap: 6px }
  .scroll { overflow: visible }
}
`);
