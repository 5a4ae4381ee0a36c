"""Plots of a study of bounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bnbsdp.comparison.results import LINEAR_LEVELS, SEARCHES, Comparison, LevelBound, LevelStatus
from bnbsdp.model.result import SETTLED
from bnbsdp.report.figures import BLUE, GREY, ORANGE, PALE, RED, bars, label, save, styled
from bnbsdp.report.tables import levels_of
from bnbsdp.util.files import PathLike

ROW_INCHES = 0.27
# Past this height rows get thinner, so that the picture can still be drawn.
MOST_INCHES = 200
# A finished level is a solid bar. Nothing else may look like one.
UNFINISHED: dict[str, Any] = {"facecolor": "white", "hatch": "/////", "linewidth": 0.8}
BORROWED: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "linestyle": ":", "linewidth": 1.0}


def write_gap_plot(rows: Sequence[Comparison], path: PathLike) -> None:
    with styled():
        save(gap_figure(rows), path)


def gap_figure(rows: Sequence[Comparison]) -> Figure:
    """The share of the gap between the LP and the best known value that each level closes, for each file."""
    rows = [row for row in rows if row.bounds]
    if len(rows) == 1:
        figure = Figure((9, _height(1.5 * len(rows[0].bounds))))
        _one_file(figure.subplots(), rows[0])
    else:
        levels = [level for level in levels_of(rows) if level != "lp"] or ["lp"]
        figure = Figure((max(9, 2 + 1.9 * len(levels)), _height(len(rows))))
        for axes, level in zip(
            figure.subplots(1, len(levels), sharey=True, squeeze=False)[0], levels, strict=True
        ):
            texts = [_share_label(row, level) for row in rows]
            _shares(axes, [row.file for row in rows], [(row, level) for row in rows], texts)
            axes.set(title=level, xlim=(0, 1.75))
    figure.suptitle(
        "The share of the LP's gap that each level closes", x=0.01, ha="left", size=12, weight="bold"
    )
    figure.legend(handles=_legend(rows), loc="outside lower center", ncols=3, fontsize=8.5)
    return figure


def search_figure(rows: Sequence[Comparison]) -> Figure:
    """Nodes and seconds of the searches with LP bounds and with SDP bounds."""
    rows = [row for row in rows if all(map(row.search, SEARCHES))]
    runs = [[row.solve[search] for search in SEARCHES] for row in rows]
    return paired_figure([row.file for row in rows], runs, {"nodes": 1, "seconds": 0.01})


def paired_figure(names: Sequence[str], runs: Sequence[Sequence[Any]], least: Mapping[str, float]) -> Figure:
    """A panel for each attribute in `least`, with a dot for the LP run and one for the SDP run of each name.

    The axes are logarithmic, so smaller values are drawn at the least one. Unfinished runs are hollow.
    """
    figure = Figure((3 + 2.8 * len(least), _height(len(names))))
    for axes, measure in zip(figure.subplots(1, len(least), sharey=True), least, strict=True):
        for place, pair in enumerate(runs):
            ends = np.maximum(np.array([getattr(run, measure) for run in pair], float), least[measure])
            axes.plot(ends, [place, place], color=PALE, lw=3)
            for search, run, end, size in zip(SEARCHES, pair, ends, (10, 6), strict=True):
                finished = run.status in SETTLED
                axes.plot(end, place, "o", color=_colour(search), mfc=None if finished else "white", ms=size)
        axes.set(title=measure.replace("_", " "), xscale="log", ylim=(len(names) - 0.4, -0.6))
        axes.set_yticks(range(len(names)), [label(name) for name in names])
        _plain_log_axis(axes)
    figure.supxlabel("Orange: LP bounds. Blue: SDP bounds. Hollow: stopped at the limit.", size=8, color=GREY)
    return figure


def _plain_log_axis(axes: Axes) -> None:
    """matplotlib's own labels for a logarithmic axis are formulas, which are switched off."""
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.5, max(1.5 * high, 8 * low))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.minorticks_off()
    axes.grid(axis="x")


def _one_file(axes: Axes, row: Comparison) -> None:
    texts = [
        _share_label(row, name) + (f",  bound {row.bound_text(name)}" if _has_own_value(level) else "")
        for name, level in row.bounds.items()
    ]
    _shares(axes, list(row.bounds), [(row, name) for name in row.bounds], texts)
    axes.set_xlim(0, 1.5)
    axes.set_title(label(row.file) + row.heading.removeprefix(row.file), weight="normal")


def _has_own_value(level: LevelBound) -> bool:
    return level.value is not None and level.taken_from is None


def _share_label(row: Comparison, name: str) -> str:
    level = row.bounds.get(name)
    if level is None or level.finished:
        return row.share_text(name)
    if level.engine is None:
        return "not computed"
    return row.share_text(name) if level.taken_from is None else f"≥ {level.taken_from}, unfinished"


def _shares(axes: Axes, names: list[str], cells: Sequence[tuple[Comparison, str]], texts: list[str]) -> None:
    levels = [row.bounds.get(name) for row, name in cells]
    colours = [_colour(name) for _, name in cells]
    axes.barh(range(len(names)), 1.0, 0.66, color=PALE, alpha=0.6)
    drawn, labels = bars(
        axes,
        names,
        list(map(_share, levels)),
        [text.replace(">=", "≥").replace("<=", "≤") for text in texts],
        colours,
    )
    for level, colour, bar, text in zip(levels, colours, drawn, labels, strict=True):
        if level is not None and not level.finished:
            bar.set(**(BORROWED if level.taken_from else {**UNFINISHED, "edgecolor": colour}))
            text.set(color=RED, style="italic")


def _legend(rows: Sequence[Comparison]) -> list[Patch]:
    levels = [level for row in rows for level in row.bounds.values() if not level.finished]
    handles = [Patch(color=ORANGE, label="linear program"), Patch(color=BLUE, label="semidefinite program")]
    if any(level.taken_from is None for level in levels):
        handles.append(Patch(**UNFINISHED, edgecolor=GREY, label="≥ unfinished: it may close far more"))
    if any(level.taken_from for level in levels):
        handles.append(Patch(**BORROWED, label="unfinished: only a weaker level's bound is known"))
    if not all(row.lp_gap for row in rows):
        handles.append(Patch(color="white", label="-  no gap, or none known"))
    return handles


def _share(level: LevelBound | None) -> float:
    if level is None:
        return 0.0
    return 1.0 if level.status is LevelStatus.INFEASIBLE else min(max(level.gap_closed or 0.0, 0.0), 1.0)


def _colour(level: str) -> str:
    return ORANGE if level in LINEAR_LEVELS else BLUE


def _height(n_rows: float) -> float:
    return min(1.5 + ROW_INCHES * n_rows, MOST_INCHES)
