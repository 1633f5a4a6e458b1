#include "report/sections.hpp"

namespace trimtab::report {

std::string_view style_sheet() {
  return R"css(
:root { color-scheme: light dark;
  --page: #f4f5f7; --card: #fff; --ink: #17202b; --soft: #5b6675; --line: #e2e6eb; --track: #dde2e9;
  --main: #1763c6; --second: #d9720b; --start: #98a3b1;
  --good: #13753c; --warn: #96590a; --bad: #c22f2f }
@media screen and (prefers-color-scheme: dark) { :root {
  --page: #0f1319; --card: #181e27; --ink: #e5eaf0; --soft: #98a4b3; --line: #29313d; --track: #343e4c;
  --main: #66a8ff; --second: #f5a14a; --start: #738092;
  --good: #56d08a; --warn: #efb85a; --bad: #ff8080 } }
* { box-sizing: border-box; print-color-adjust: exact }
body { margin: 0 auto; padding: 28px 20px; max-width: 1100px; background: var(--page);
  color: var(--ink); overflow-wrap: anywhere; font-variant-numeric: tabular-nums;
  font: 14px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif }
code, pre { font: .94em ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace }
a, h1 strong { color: var(--main) }
em { color: var(--bad); font-style: normal; font-weight: 700 }
small, .note, .message, footer, summary, dt, dd, th, .legend { color: var(--soft) }
h1 { margin: 14px 0 6px; font-size: 26px; line-height: 1.35; font-weight: 400; letter-spacing: -.01em }
h2 { margin: 0 0 8px; font-size: 16px }
h3 { margin: 0; font-size: 13px; font-weight: 400 }
p { margin: 6px 0 }
.note, footer, summary, small { font-size: 12px }
.note { margin-bottom: 0 }
.message { white-space: pre-wrap }
.masthead { display: flex; flex-wrap: wrap; gap: 4px 12px; align-items: center; color: var(--soft) }
.masthead b { color: var(--ink); font-size: 16px }
.warning { padding: 8px 14px; border-left: 4px solid var(--warn); border-radius: 4px;
  background: var(--card); white-space: pre-wrap }
section, .tiles div { background: var(--card); border: 1px solid var(--line); border-radius: 10px }
section { margin: 12px 0; padding: 16px 22px }
footer { padding: 4px 22px }
summary { cursor: pointer; margin-top: 4px }

.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)); gap: 12px;
  margin: 16px 0 0 }
.tiles div { padding: 12px 16px; font-size: 12px }
dd { margin: 0 }
dd b { display: block; color: var(--ink); font-size: 20px }

.badge { position: relative; display: inline-block; padding: 1px 10px; font-size: 12px;
  white-space: nowrap; color: var(--soft) }
.badge::before { content: ""; position: absolute; inset: 0; border-radius: 99px;
  background: currentColor; opacity: .12 }
.masthead .badge { font-weight: 700; font-size: 13px }
.good { color: var(--good) } .warn { color: var(--warn) } .bad { color: var(--bad) }
.info { color: var(--main) }

.scroll { overflow-x: auto }
table { width: 100%; border-collapse: collapse; overflow-wrap: normal }
th, td { padding: 6px 10px; text-align: left }
th { font-size: 12px; font-weight: 400; white-space: nowrap }
td { border-top: 1px solid var(--line) }
tr > :first-child { padding-left: 0 } tr > :last-child { padding-right: 0 }
td code { display: inline-block; width: max-content; max-width: 26em; overflow-wrap: anywhere }
.n { text-align: right; white-space: nowrap }
#variables th:nth-child(5), #work th:last-child { width: 30%; min-width: 160px }
#variables td:nth-child(4), #variables td:nth-child(6) { color: var(--soft); white-space: nowrap }

.range { position: relative; height: 6px; margin: 0 6px; border-radius: 3px; --below: var(--track);
  --above: var(--track);
  background: linear-gradient(90deg, var(--below), var(--track) 25%, var(--track) 75%, var(--above)) }
.open-below { --below: transparent } .open-above { --above: transparent }
.range * { position: absolute }
.range s { height: 6px; background: var(--main); opacity: .35 }
.range i, .range u, .key * { width: 12px; height: 12px; border-radius: 50%; background: var(--main) }
.range i, .range u { top: -3px; margin-left: -6px }
.range u, .key u { background: var(--card); border: 2px solid var(--start) }
.key * { display: inline-block; margin: 0 5px -2px 0 }
.key :last-child { margin-left: 10px }
.square * { border-radius: 2px }
.bar { display: flex; height: 12px; border-radius: 2px; overflow: hidden }
.bar i { background: var(--main) }
.bar u, .square u { background: var(--start) }

.pair { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 16px 32px }
@media screen and (max-width: 760px) {
  .pair { grid-template-columns: minmax(0, 1fr) } h1 { font-size: 20px }
  body { padding: 12px 8px } section { padding: 12px } }
@media print { body { padding: 0; background: none } section { break-inside: avoid } }
.scroll + .pair, .note + .pair { margin-top: 12px }
figure { margin: 0; break-inside: avoid }
figcaption { display: flex; flex-wrap: wrap; gap: 0 12px; justify-content: space-between;
  align-items: baseline; margin-bottom: 4px }
.legend { display: flex; flex-wrap: wrap; gap: 0 12px; font-size: 12px }
.legend i { display: inline-block; width: 14px; margin: 0 5px 3px 0; border-top: 3px solid }
.legend .dots { width: 0; margin-bottom: 0; border: 4px solid; border-radius: 50% }
.legend .limit { border-top: 2px dashed }
.colours { display: inline-block; width: 120px; height: 9px; margin: 0 6px; border-radius: 2px }
.picture { fill: none; shape-rendering: crispEdges }
svg { display: block; width: 100% }
text { fill: var(--soft); font-size: 11px }
line, polyline { stroke: currentColor; fill: none; stroke-linejoin: round }
polyline { stroke-width: 2 }
circle { fill: currentColor; stroke: var(--card); stroke-width: 1 }
.grid { color: var(--line) } .axis, .start { color: var(--start) } .limit { color: var(--bad) }
.main { color: var(--main) } .second { color: var(--second) }
.dense { stroke-width: 1; opacity: .6 }
line.limit, .limit polyline { stroke-width: 1.3; stroke-dasharray: 5 4 }

ol { margin: 0; padding: 0; list-style: none }
li { padding: 10px 0; border-top: 1px solid var(--line) }
pre { margin: 8px 0 0; padding: 8px 12px; border-radius: 6px; background: var(--page);
  white-space: pre-wrap }
)css";
}

}  // namespace trimtab::report
