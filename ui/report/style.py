"""The pages' style sheet: for a desk, a phone and paper."""

STYLE = """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact }
html { font: 15px/1.45 system-ui, sans-serif; color: #1d2327; background: #fff; -webkit-text-size-adjust: 100% }
body { max-width: 66rem; margin: 1.8rem auto; padding: 0 1.1rem; overflow-wrap: anywhere }
h1 { font-size: 1.9rem; line-height: 1.15; margin: 0 }
h2 { font-size: 1.25rem; margin: 2.4rem 0 .5rem; padding-top: .6rem; border-top: 2px solid #1d2327 }
h3 { font-size: 1rem; margin: 1.3rem 0 .2rem }
p { margin: .5rem 0 }
header p { margin: .3rem 0 1rem }
header p, small, dt, figcaption, .note, footer { color: #555f66 }
small, figcaption, .note, footer { font-size: .86rem; font-weight: 400 }
.appendix { margin-top: 4rem; break-before: page }
footer { margin-top: 1rem }

.simulated { background: #1d2327; color: #fff; font-weight: 600; padding: .5rem .9rem }
.warnings { background: #fff6dd; border-left: 5px solid #d99a00; padding: .5rem .9rem; margin: .8rem 0 }
.warnings ul { margin: .1rem 0 0; padding-left: 1.1rem; font-size: .92rem; max-height: 11.4rem; overflow-y: auto }
.verdict, .comment { border-left: 5px solid #0072b2; padding: 0 .9rem; margin: 1rem 0 }
.comment { white-space: pre-line }

.tiles { display: flex; flex-wrap: wrap; gap: 1rem 1.6rem; background: #f2f5f7; padding: 1rem 1.2rem; margin: 1rem 0 }
.tiles div { flex: 1 1 auto; min-width: 0 }
.tiles span, .tiles small { display: block }
.tiles strong { display: block; font-size: 1.7rem; line-height: 3.1rem }
.tiles div:first-child strong { font-size: 2.7rem }
.tiles strong small { display: inline; font-size: 1rem; line-height: 1 }

.table { overflow: auto; max-height: 30rem; margin: .7rem 0 }
.table.short { max-height: none }
table { border-collapse: separate; border-spacing: 0; font-size: .9rem; font-variant-numeric: tabular-nums }
table { min-width: 50% }
table:has(th:nth-child(7)) { width: 100% }
th, td { padding: .3rem .55rem; border-bottom: 1px solid #e1e5e8; text-align: left; overflow-wrap: break-word }
th, td { max-width: 18rem; background: #fff }
th { vertical-align: bottom; border-color: #1d2327; line-height: 1.2; position: sticky; top: 0; z-index: 1 }
th small { display: block; font-size: .78rem; white-space: nowrap }
th:first-child, td:first-child { position: sticky; left: 0; padding-left: 0; min-width: 6.4rem }
th:first-child { z-index: 2 }
.n { text-align: right }
.n + :not(.n) { padding-left: 1.4rem }
td.n { white-space: nowrap }
tr.bold { font-weight: 700 }
.bar { display: inline-block; width: 3.6rem; height: .7rem; margin-left: .4rem; vertical-align: -.02rem }
.bar i { display: block; height: 100% }
.bar.whole { background: #eceff1 }

.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1.2rem 2.2rem; margin: 1rem 0 }
.figures.small { grid-template-columns: repeat(4, 1fr); gap: 1.2rem }
.figures.panels { grid-template-columns: repeat(3, 1fr); gap: .6rem 1.4rem; margin: .6rem 0 }
details { display: inline-block; margin: .2rem 1rem .2rem 0; font-size: .92rem }
details[open] { display: block }
summary { cursor: pointer; color: #0072b2 }
figure { margin: 0; min-width: 0 }
figure h3 { margin: 0 0 .3rem }
figure > svg, img { display: block; width: 100%; max-width: 56rem; height: auto }
svg text { font-size: 13px; fill: #555f66 }
svg .strong { fill: #1d2327; font-weight: 600; paint-order: stroke; stroke: #fff; stroke-width: 3px }
svg.map { max-height: 30rem; fill-rule: evenodd; stroke-linejoin: round }
svg.map .strong { font-size: 28px; stroke-width: 6px; pointer-events: none }
svg.map text { text-anchor: middle; dominant-baseline: central }
img.map { max-height: 30rem; object-fit: contain }
.key { display: flex; flex-wrap: wrap; gap: .1rem .9rem; font-size: .8rem; margin: .3rem 0 }
.key i { display: inline-block; width: .8rem; height: .8rem; margin-right: .3rem; vertical-align: -.1rem }
.key i, .ramp i { box-shadow: inset 0 0 0 .5px #0005 }
.ramp { display: flex; font-size: .78rem; margin: .4rem 0 .2rem; max-width: 27rem; white-space: nowrap }
.ramp div { flex: 1; min-width: 0 }
.ramp i { display: block; height: .7rem }
.ramp span { display: flex; justify-content: center; transform: translateX(50%) }

dl { display: grid; grid-template-columns: 8rem 1fr; gap: .3rem 1rem; font-size: .86rem }
dd { margin: 0; min-width: 0 }

@media screen and (max-width: 44rem) {
  body { margin-top: 1rem }
  h1 { font-size: 1.5rem }
  .figures, .figures.panels, dl { grid-template-columns: 1fr }
  .figures.small { grid-template-columns: 1fr 1fr }
  .tiles { gap: .6rem 1rem; padding: .8rem }
  .tiles div:first-child { flex-basis: 100% }
  .tiles strong { font-size: 1.4rem; line-height: 1.4 }
  .bar { width: 2rem }
  th, td { max-width: 10rem; padding: .3rem .4rem }
  dl { gap: 0 } dd { margin-bottom: .5rem }
}
@page { margin: 12mm 14mm }
@media print {
  html { font-size: 11.5px; line-height: 1.35 }
  .tiles { padding-block: .6rem }
  body { margin: 0; padding: 0; max-width: none }
  .table, .warnings ul { max-height: none; overflow: visible }
  th, td, th:first-child, td:first-child { position: static; padding-block: .1rem }
  td:not(.n) { overflow-wrap: anywhere; min-width: 6rem }
  h2 { margin-top: 1.4rem }
  .bar { width: 2.4rem }
  .screen, details:not([open]) { display: none }
  svg.map, img.map { max-height: 19rem }
  h2, h3, h2 + p { break-after: avoid }
  figure, tr, .tiles, .table:not(:has(tr:nth-child(14))) { break-inside: avoid }
}
"""
