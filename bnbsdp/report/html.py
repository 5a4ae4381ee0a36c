"""Reports as single HTML pages, with no scripts and nothing to fetch."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import islice

from matplotlib.figure import Figure

from bnbsdp import __version__
from bnbsdp.comparison.results import SEARCHES, Comparison
from bnbsdp.model.result import Result, Status
from bnbsdp.report import run_plots, study_plots
from bnbsdp.report.figures import inline_svg, styled
from bnbsdp.report.tables import levels_of
from bnbsdp.util.display import html_table, html_text, number, percent
from bnbsdp.util.files import PathLike, replacing

# A browser lays out this many columns of a solution in about a second.
SHOWN_COLUMNS = 20_000
# The tables of a study of up to this many files are unfolded from the start.
UNFOLDED_FILES = 3

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{style}</style>
</head>
<body><main>
<header><h1>{title}</h1>{badge}</header>
{body}
<footer>Written by bnbsdp {version}</footer>
</main></body>
</html>
"""


def write_report(result: Result, path: PathLike, title: str = "bnbsdp") -> None:
    """A page on one search: its course, its bounds, its tree, its workers and its solution."""
    figures = {
        "objective": number(result.objective),
        "bound": number(result.bound),
        "gap": percent(result.gap),
        "nodes": f"{result.nodes:,}",
        "seconds": f"{result.seconds:,.2f}",
        "workers": result.workers,
    }
    with styled():
        no_nodes = "No node was evaluated."
        body = [
            _figures(figures),
            _plot("Incumbent and bound over time", run_plots.history_figure(result), "Neither was found."),
            _plot(
                "LP against SDP: gap at the root",
                run_plots.root_gap_figure(result),
                "No root bound.",
                half=True,
            ),
            _plot("LP against SDP: nodes bounded", run_plots.engines_figure(result), "None.", half=True),
            _plot("The tree", run_plots.tree_figure(result), no_nodes, half=True),
            _plot("The workers' load", run_plots.workers_figure(result), no_nodes, half=True),
            _section("Solution", _solution(result)),
            _section("Notes", _list(result.notes)),
        ]
    settled = result.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    _write(path, title, _badge(result.status.replace("_", " "), settled), body)


def write_study_report(rows: Sequence[Comparison], path: PathLike, title: str = "Root bounds") -> None:
    """A page on a study of bounds: the gaps closed, the searches if there are any, and every figure."""
    errors = [row.error for row in rows if row.error]
    good = [row for row in rows if row.bounds]
    with styled():
        body = [
            _section("Files that failed", _list(errors)),
            _plot("", study_plots.gap_figure(good) if good else None, "No bound was computed."),
            _section("Bounds", _values(good) if len(good) > 1 else ""),
        ]
        if any(len(row.solve) == len(SEARCHES) for row in good):
            body.append(
                _plot("The search with LP bounds and with SDP bounds", study_plots.search_figure(good), "")
            )
    unfolded = " open" if len(good) <= UNFOLDED_FILES else ""
    body.append(_section("File by file", "".join(_details(row, unfolded) for row in good)))
    count = f"{len(good)} of {len(rows)} files" if len(rows) != 1 else rows[0].file
    _write(path, title, _badge(count, not errors), body)


def _write(path: PathLike, title: str, badge: str, body: Iterable[str]) -> None:
    style = files("bnbsdp.report").joinpath("page.css").read_text(encoding="utf-8")
    page = _PAGE.format(
        title=html_text(title), style=style, badge=badge, body="\n".join(body), version=__version__
    )
    with replacing(path) as file:
        file.write(page.encode())


def _badge(text: str, settled: bool) -> str:
    return f'<span class="badge{" settled" * settled}">{html_text(text)}</span>'


def _figures(figures: Mapping[str, object]) -> str:
    cards = (f"<div><dt>{name}</dt><dd>{html_text(value)}</dd></div>" for name, value in figures.items())
    return f"<dl>{''.join(cards)}</dl>"


def _section(heading: str, content: str, half: bool = False) -> str:
    """Nothing, if there is no content."""
    title = f"<h2>{html_text(heading)}</h2>" if heading else ""
    return f'<section class="{"half" * half}">{title}{content}</section>' if content else ""


def _plot(heading: str, figure: Figure | None, otherwise: str, half: bool = False) -> str:
    return _section(heading, _remark(otherwise) if figure is None else inline_svg(figure), half)


def _remark(text: str) -> str:
    return f'<p class="remark">{html_text(text)}</p>'


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{html_text(item)}</li>' for item in items)}</ul>" if items else ""


def _solution(result: Result) -> str:
    if result.solution is None:
        return _remark("There is none." if result.status is Status.INFEASIBLE else "None is known.")
    count, shown = len(result.solution), islice(result.solution.items(), SHOWN_COLUMNS)
    cut = f" The first {SHOWN_COLUMNS:,} are shown; --solution writes them all." * (count > SHOWN_COLUMNS)
    entries = "".join(
        f"<li><span>{html_text(name)}</span><b>{number(value)}</b></li>" for name, value in shown
    )
    return _remark(f"Columns that are not zero: {count:,}.{cut}") + f'<ul class="solution">{entries}</ul>'


def _values(rows: Sequence[Comparison]) -> str:
    levels = levels_of(rows)

    def cell(row: Comparison, name: str) -> str:
        level = row.bounds.get(name)
        return "" if level is None else level.status if level.value is None else number(level.value, 7)

    lines = [
        [row.file, row.sense, *(cell(row, name) for name in levels), number(row.best_known)] for row in rows
    ]
    return html_table(lines, "<<" + ">" * (len(levels) + 1), ["file", "sense", *levels, "best known"])


def _details(row: Comparison, unfolded: str) -> str:
    tables = "".join(html_table(lines, align, header) for (header, *lines), align in row.tables())
    return (
        f"<details{unfolded}><summary>{html_text(row.heading)}</summary>{tables}{_list(row.notes)}</details>"
    )
