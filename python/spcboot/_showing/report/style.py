"""The style sheet. Every rule is scoped, so that it leaves the rest of a notebook alone."""

_RULES = """
& {font:15px/1.5 system-ui,-apple-system,"Segoe UI",Roboto,Helvetica,Arial,sans-serif;
color:#1f2328;background:#fff;max-width:980px;padding:12px 16px;overflow-wrap:anywhere;
print-color-adjust:exact;-webkit-print-color-adjust:exact}
& h1 {font-size:26px;line-height:1.2;margin:20px 0 4px}
& h2 {font-size:18px;margin:32px 0 10px;padding-bottom:4px;border-bottom:1px solid #d8dde3;
break-after:avoid}
& a {color:#1f5f8b}
& .aside {color:#59636e;font-size:13px;margin:6px 0}
& .verdict {margin:16px 0;padding:12px 16px;border-left:5px solid #8a8a8a;background:#f3f4f6}
& .verdict strong {display:block;font-size:17px}
& .alarmed {border-color:#c62828;background:#fdf0f0}
& .quiet {border-color:#2e7d32;background:#eff7ef}
& .unsure {border-color:#e08e0b;background:#fff8ea}
& figure {break-inside:avoid}
& .legend {display:flex;flex-wrap:wrap;gap:0 16px;margin:12px 0 6px;font-size:13px;color:#59636e}
& .legend strong {color:#1f2328;margin-right:auto}
& .scroll {overflow-x:auto}
& table {border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums;
table-layout:auto;color:inherit}
& th,& td {text-align:left;white-space:nowrap;padding:5px 14px 5px 0;
border-bottom:1px solid #e4e7eb}
& th {color:#59636e;font-weight:600}
& .strip {width:28%;min-width:120px}
& .wraps {white-space:normal;overflow-wrap:normal;color:#59636e;font-size:13px}
& dl {display:grid;grid-template-columns:96px minmax(0,1fr);gap:6px 12px;margin:10px 0}
& dt {color:#59636e;font-weight:600;float:none;width:auto}
& dd {margin:0;float:none;width:auto}
& .doubts {list-style:none;padding:0}
& .doubts li {margin:8px 0;padding:8px 14px;border-left:5px solid #e08e0b;background:#fff8ea}
& pre {white-space:pre-wrap;background:#f3f4f6;padding:10px 14px;font-size:13px}
& summary {cursor:pointer;color:#1f5f8b;margin:8px 0}
@media (max-width:560px) {
& .minor {display:none}
& dl {display:block}
& dd {margin-bottom:8px}
}
"""
STYLE = f"<style>{_RULES.replace('&', '.spcboot')}</style>"
