import { ACCENT, CONTRAST, INK } from "./figure.js";
import { Markup } from "./markup.js";

export const STYLE: Markup = new Markup(`
* { box-sizing: border-box }
body { margin: 0; background: #f4f6f8; color: ${INK}; font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif }
main { max-width: 1160px; margin: 0 auto; padding: 32px 24px }
h1 { margin: 0 0 12px; font-size: 26px }
h2 { margin: 28px 0 10px; font-size: 19px }
h3 { margin: 0 0 8px; font-size: 15px }
h1, h3, p, li, .label, dt { overflow-wrap: anywhere }
p { margin: 0 0 12px }
code, .formula { font-family: ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace }
code { font-size: 13px }
.card, .formula { margin: 0; padding: 14px 18px; background: white; border: 1px solid #dde2e7; border-radius: 8px }
.formula { border-left: 4px solid ${ACCENT}; font-size: 16px }
.card { overflow-x: auto; break-inside: avoid }
.card svg { width: 100% }
.wide, div.card:first-child:nth-last-child(odd) { grid-column: 1 / -1 }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(500px, 100%), 1fr)); gap: 14px }
.warnings { margin: 14px 0 0; padding: 10px 18px; list-style: none; background: #fff6ec; border-left: 4px solid ${CONTRAST}; border-radius: 8px }
dl { display: flex; flex-wrap: wrap; gap: 8px 36px; margin: 16px 0 0 }
dd { margin: 0; font-size: 17px; font-weight: 600 }
dt, th, figcaption, footer { color: #5a6672; font-size: 13px; font-weight: 400 }
figcaption { margin-top: 6px }
footer { margin-top: 28px }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 4px 6px; text-align: left }
td { border-top: 1px solid #e9edf0 }
.label { min-width: 7em }
.number { text-align: right; white-space: nowrap }
@media print { body { background: white } main { padding: 0 } h2 { break-after: avoid } }
`);
