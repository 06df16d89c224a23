"""A comparison as one HTML page that needs no other file, and runs no script."""

import base64
import html
from collections.abc import Iterable, Mapping, Sequence

from orsbench import __version__
from orsbench.engine.results import Result
from orsbench.report.caveats import trace_warnings
from orsbench.report.document import Section
from orsbench.report.formats import printable
from orsbench.report.plots.figure import figure_bytes
from orsbench.report.plots.replay import replay_figure
from orsbench.report.results import trace_table

_MOST_WARNINGS_OPEN = 8
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>orsbench comparison</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; background: #fff;
  max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin: 2rem 0 .3rem; font-size: 1.2rem }
p { margin: .3rem 0; color: #4a5365 }
img { max-width: 100%; margin-top: .6rem }
pre { background: #f3f5f8; padding: .7rem; white-space: pre-wrap }
.wide { overflow-x: auto; margin: .6rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .2rem .7rem; text-align: left }
th { border-bottom: 2px solid #c5ccd8 }
tbody tr:nth-child(even) { background: #f3f5f8 }
.r { text-align: right; white-space: nowrap }
.warning { border-left: 4px solid #d98e04; background: #fff8e8; padding: .3rem .7rem }
summary { cursor: pointer; margin: .4rem 0 }
</style>
<h1>Rate-control policies compared</h1>"""


def comparison_page(
    sections: Sequence[Section],
    groups: Sequence[Sequence[Result]],
    curves: Mapping[str, Sequence[Result]],
    warnings: Sequence[str],
    command: str,
) -> str:
    """`curves` has the results to plot, by the name of their trace."""
    parts = [_HEAD, *map(_section, sections)]
    if warnings:
        state = " open" * (len(warnings) <= _MOST_WARNINGS_OPEN)
        parts.append(
            f"<h2>Warnings</h2><details{state}><summary>{len(warnings):,} in all</summary>"
        )
        parts += [*_warnings(warnings), "</details>"]
    parts.append(f"<h2>To reproduce</h2><p>With orsbench {__version__}:</p>")
    parts.append(f"<pre>{_text(command)}</pre>")
    for group in sorted(groups, key=lambda group: group[0].trace.name not in curves):
        name = group[0].trace.name
        best_first = sorted(group, key=lambda result: -result.throughput_mbps.mean())
        body = [_section(trace_table(best_first)), *_warnings(trace_warnings(group))]
        if name in curves:
            image = base64.b64encode(figure_bytes(replay_figure([*curves[name]]), "png")).decode()
            story = f"Regret, throughput and rate of the leading policies on {name}"
            parts += [*body, f'<img alt="{_text(story)}" src="data:image/png;base64,{image}">']
        else:
            parts += [f"<details><summary>{_text(name)}</summary>", *body, "</details>"]
    return "\n".join([*parts, "</html>\n"])


def _section(section: Section) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        pairs = zip(cells, section.align, strict=True)
        return (
            "<tr>" + "".join(f'<{tag} class="{a}">{_text(c)}</{tag}>' for c, a in pairs) + "</tr>"
        )

    parts = [f"<h2>{_text(section.title)}</h2>"] * bool(section.title)
    parts += [f"<p>{_text(line)}</p>" for line in section.intro if line]
    if section.rows:
        parts.append(f'<div class="wide"><table><thead>{row(section.headers, "th")}</thead><tbody>')
        parts += [*(row(cells, "td") for cells in section.rows), "</tbody></table></div>"]
    return "\n".join(parts + [f"<p>{_text(line)}</p>" for line in section.notes if line])


def _warnings(warnings: Iterable[str]) -> list[str]:
    return [f'<p class="warning">{_text(warning)}</p>' for warning in warnings]


def _text(text: str) -> str:
    return html.escape(printable(text))
