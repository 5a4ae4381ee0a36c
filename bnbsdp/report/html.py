"""Reports as single HTML pages, with no scripts and nothing to fetch. Their layout is in `templates/`."""

from collections.abc import Sequence
from itertools import islice

from markupsafe import Markup
from matplotlib.figure import Figure

from bnbsdp import __version__
from bnbsdp.comparison.compare import compare_bounds
from bnbsdp.comparison.results import SEARCHES, Comparison
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import SETTLED, Result, Status
from bnbsdp.report import run_plots, study_plots
from bnbsdp.report.figures import inline_svg, styled
from bnbsdp.report.tables import legend, levels_of
from bnbsdp.util.display import number, percent, render_html
from bnbsdp.util.files import PathLike, replacing

# A browser lays out this many columns of a solution in about a second.
SHOWN_COLUMNS = 20_000
# The tables of a study of up to this many files are unfolded from the start.
UNFOLDED_FILES = 3
# The LP of a report gets this long.
LP_SECONDS = 2.0


def write_report(
    result: Result, path: PathLike, title: str = "bnbsdp", problem: Problem | None = None
) -> None:
    """Write one self-contained HTML page on a search: its course, bounds, tree, workers and solution.

    Args:
        result: What `solve` returned.
        path: The file to write.
        title: The page's heading.
        problem: The model. With it, the page also shows the gap of the plain LP, which the search may never
            have solved.
    """
    lp = None
    if problem is not None and result.status not in (Status.INTERRUPTED, Status.MEMORY_LIMIT):
        lp = compare_bounds(
            problem, ["lp"], time_limit=LP_SECONDS, optimum=result.objective or 0.0
        ).bounds.get("lp")
    figures = {
        "objective": number(result.objective),
        "bound": number(result.bound),
        "gap": percent(result.gap),
        "nodes": f"{result.nodes:,}",
        "seconds": f"{result.seconds:,.2f}",
        "workers": result.workers,
    }
    with styled():
        plots = {
            "history": _svg(run_plots.history_figure(result)),
            "root_gap": _svg(run_plots.root_gap_figure(result, lp)),
            "engines": _svg(run_plots.engines_figure(result)),
            "tree": _svg(run_plots.tree_figure(result)),
            "workers": _svg(run_plots.workers_figure(result)),
        }
    shown = islice((result.solution or {}).items(), SHOWN_COLUMNS)
    _write(
        path,
        "run.html",
        title=title,
        badge=result.status.replace("_", " "),
        settled=result.status in SETTLED,
        result=result,
        figures=figures,
        plots=plots,
        shown=[(name, number(value)) for name, value in shown],
    )


def write_study_report(rows: Sequence[Comparison], path: PathLike, title: str = "Root bounds") -> None:
    """Write one self-contained HTML page on a study of bounds: the gaps closed, any searches, every figure.

    Args:
        rows: What `compare_bounds` returned, for each model.
        path: The file to write.
        title: The page's heading.
    """
    errors = [row.error for row in rows if row.error]
    good = [row for row in rows if row.bounds]
    levels = [level for row in good for level in row.bounds.values()]
    unfinished = sum(not level.finished for level in levels)
    searched = any(all(map(row.search, SEARCHES)) for row in good)
    with styled():
        plots = {
            "gaps": _svg(study_plots.gap_figure(good) if good else None),
            "searches": _svg(study_plots.search_figure(good) if searched else None),
        }
    _write(
        path,
        "study.html",
        title=title,
        badge=f"{len(good)} of {len(rows)} files" if len(rows) != 1 else rows[0].file,
        settled=not errors and not unfinished,
        unfinished=unfinished,
        n_levels=len(levels),
        legend=legend(good),
        errors=errors,
        rows=good,
        plots=plots,
        values=_values(good),
        unfolded=len(good) <= UNFOLDED_FILES,
    )


def _write(path: PathLike, template: str, **values: object) -> None:
    page = render_html(template, version=__version__, **values)
    with replacing(path) as file:
        file.write(page.encode())


def _svg(figure: Figure | None) -> Markup | None:
    """matplotlib has already escaped the text in a figure."""
    return None if figure is None else Markup(inline_svg(figure))


def _values(rows: Sequence[Comparison]) -> tuple[Sequence[Sequence[object]], str]:
    """A header, a line for each file with the value of each level, and the columns' alignment."""
    levels = levels_of(rows)
    lines = [[row.file, row.sense, *map(row.bound_text, levels), number(row.best_known)] for row in rows]
    return [["file", "sense", *levels, "best known"], *lines], "<<" + ">" * (len(levels) + 1)
