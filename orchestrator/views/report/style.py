"""The report's style sheet."""

STYLE = """
:root { color-scheme: light; }
body { margin: 0; background: #fff; color: #1c2733; font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 930px; margin: 0 auto; padding: 28px 24px 48px; overflow-wrap: anywhere; }
h1 { margin: 0; color: #66717d; font-size: 16px; font-weight: 600; }
h2 { margin: 32px 0 6px; padding-top: 14px; border-top: 1px solid #d5dae0; font-size: 19px; }
h2 small { color: #66717d; font: inherit; font-weight: 400; }
h3 { margin: 0; font-size: 15px; }
h1, h2, th, pre, .answer { white-space: pre-wrap; }
pre { padding: 10px 14px; background: #f3f5f7; font-size: 13px; }
.answer { margin: 6px 0 14px; font-size: 22px; line-height: 1.35; }
.status, .warning { margin: 10px 0; padding: 7px 14px; border-left: 4px solid #b7791f;
  background: #fdf6e7; }
.converged { border-color: #26804a; background: #ebf6ef; }
.not_stationary, .failed, .died { border-color: #b93232; background: #fcefee; }
.scroll { overflow-x: auto; }
table { width: 100%; margin: 6px 0; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 5px 6px; border-bottom: 1px solid #e6e9ed; text-align: left; }
tbody th { min-width: 8em; }
td { white-space: nowrap; }
th { overflow-wrap: normal; }
thead th { vertical-align: bottom; }
tbody th, td { vertical-align: top; }
.scroll:has(table) + .scroll { margin-top: 22px; }
.cell small { color: #66717d; font-size: inherit; }
.cell div { font-size: 12px; }
.cell strong { color: #9c3f05; }
.cell:has(div) { font-size: 13px; }
.clear { background: #fdeee2; }
thead th, dt { color: #66717d; font-weight: 400; }
.facts { margin: 0 0 16px; padding: 0; list-style: none; }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 24px 30px; }
figure { min-width: 0; margin: 0; break-inside: avoid; }
figure > svg { display: block; width: 100%; overflow: visible; stroke-linejoin: round; }
figure text { font-family: inherit !important; }
figcaption { color: #66717d; font-size: 13px; }
.wide { grid-column: 1 / -1; }
.legend { display: flex; flex-wrap: wrap; gap: 0 12px; margin: 2px 0 4px; padding: 0;
  list-style: none; font-size: 12px; }
.legend i { display: inline-block; width: 20px; margin-right: 4px; vertical-align: middle;
  border-top: 2px dashed; }
.legend .line { border-top: 2px solid; }
.legend .band, .legend .bars { border-top: 8px solid; }
.legend .dots, .legend .intervals { width: 0; border: 3px solid; border-radius: 50%; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 18px; }
dd { margin: 0; }
@media screen and (max-width: 700px) {
  .figures { grid-template-columns: 1fr; }
  .wide { overflow-x: auto; }
  .wide > svg { min-width: 640px; }
}
"""
