"""The style sheet. Every rule is scoped, so that it leaves the rest of a notebook alone."""

_RULES = """
& {font:15px/1.5 system-ui,-apple-system,"Segoe UI",Roboto,Helvetica,Arial,sans-serif;
color:#1f2328;background:#fff;max-width:980px;padding:12px 16px;overflow-wrap:anywhere;
print-color-adjust:exact;-webkit-print-color-adjust:exact}
& h1 {font-size:26px;line-height:1.2;margin:20px 0 4px}
& h2 {font-size:18px;margin:32px 0 10px;padding-bottom:4px;border-bottom:1px solid #d8dde3;
break-after:avoid}
& i {font-style:normal;white-space:nowrap}
& a {color:#1f5f8b}
& .aside {color:#59636e;font-size:13px;margin:6px 0}
& .verdict {margin:14px 0 10px;padding:12px 16px;border-left:5px solid}
& .verdict strong {display:block;font-size:17px}
& .badge {padding:1px 8px;border-left:4px solid;white-space:nowrap}
& .neutral {border-color:#8a8a8a;background:#f3f4f6}
& .alarmed {border-color:#c62828;background:#fdf0f0}
& .quiet {border-color:#2e7d32;background:#eff7ef}
& .unsure {border-color:#e08e0b;background:#fff8ea}
& figure {break-inside:avoid;margin:0 0 10px;padding:0 4px 0 var(--margin)}
& figcaption {margin-top:22px;text-align:center;font-size:12px;color:#59636e}
& .legend {display:flex;flex-wrap:wrap;gap:0 16px;margin:12px 0 6px;font-size:13px;color:#59636e}
& .legend strong {color:#1f2328;margin-right:auto}
& .panel {position:relative}
& .zoomable {position:absolute;top:-8px;left:calc(-1*var(--margin));right:-16px}
& .drawn>svg {visibility:hidden}
& button {font:inherit;margin-left:12px;color:#1f5f8b;cursor:pointer}
& .scroll {overflow-x:auto}
& table {border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums;
table-layout:auto;color:inherit}
& th,& td {text-align:left;vertical-align:top;overflow-wrap:break-word;padding:5px 14px 5px 0;
border-bottom:1px solid #e4e7eb}
& th {white-space:nowrap;color:#59636e;font-weight:600}
& .name {display:block;max-width:16em;overflow-wrap:anywhere}
& .seen {display:block;min-width:12em;overflow-wrap:anywhere}
& .strip {display:block;min-width:200px;padding-top:5px}
& dl {display:grid;grid-template-columns:96px minmax(0,1fr);gap:6px 12px;margin:10px 0}
& dt {color:#59636e;font-weight:600;float:none;width:auto}
& dd {margin:0;float:none;width:auto}
& .doubts,& .allowed {list-style:none;padding:0}
& .doubts li {margin:8px 0;padding:8px 14px;border-left:5px solid #e08e0b;background:#fff8ea}
& .allowed li {margin:8px 0;padding:8px 14px;border-left:5px solid #8a8a8a;background:#f3f4f6}
& pre {white-space:pre-wrap;background:#f3f4f6;padding:10px 14px;font-size:13px}
& summary {cursor:pointer;color:#1f5f8b;margin:8px 0}
@media (max-width:640px) {
& h1 {font-size:22px;margin-top:4px}
& figure {--margin:var(--narrow)!important}
& .legend {margin-left:calc(-1*var(--margin));gap:0 12px}
& .legend strong {flex-basis:100%}
& .minor {display:none}
& .lane {transform:translateX(11px);text-anchor:start;fill:#1f2328;stroke:#fff;stroke-width:3px;
paint-order:stroke}
& dl {display:block}
& dd {margin-bottom:8px}
}
@media (max-width:900px) {
& .cards,& .cards tbody {display:block}
& .cards thead,& .cards td:empty {display:none}
& .cards tr {display:flex;flex-wrap:wrap;gap:1px 12px;padding:8px 0;border-bottom:1px solid #e4e7eb}
& .cards td {display:block;min-width:0;padding:0;border:0}
& .cards td:first-child {font-weight:600}
& .cards td:has(.seen) {flex-basis:100%}
& .cards td:has(.strip) {flex-basis:100%;order:1}
& .cards td:has(.badge) {order:-1}
& .cards td+td[data-label]::before {content:attr(data-label) " ";color:#59636e;font-size:12px}
}
@media print {
& .drawn>svg {visibility:visible}
& .zoomable {display:none}
}
"""
STYLE = f"<style>{_RULES.replace('&', '.spcboot')}</style>"
